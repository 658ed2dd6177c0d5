CREATE TABLE public.kept (
    id text NOT NULL,
    n bigint NOT NULL,
    total numeric
);
CREATE TABLE public.tailrace_checkpoint_entries (
    name text NOT NULL COLLATE pg_catalog."C",
    section text NOT NULL COLLATE pg_catalog."C",
    key_hash bytea NOT NULL,
    key text NOT NULL,
    value text NOT NULL
);
CREATE TABLE public.tailrace_checkpoints (
    name text NOT NULL,
    revision bigint NOT NULL,
    record text NOT NULL
);
CREATE TABLE public.tailrace_formats (
    name text NOT NULL,
    version integer NOT NULL
);
INSERT INTO public.kept VALUES ('id-0', 1, 0);
INSERT INTO public.kept VALUES ('id-0', 2, 20);
INSERT INTO public.kept VALUES ('id-1', 1, 10);
INSERT INTO public.kept VALUES ('id-1', 2, 30);
INSERT INTO public.kept VALUES ('id-0', 3, 40);
INSERT INTO public.kept VALUES ('id-0', 4, 60);
INSERT INTO public.kept VALUES ('id-1', 3, 50);
INSERT INTO public.kept VALUES ('id-1', 4, 70);
INSERT INTO public.tailrace_checkpoint_entries VALUES ('kept', 'test/splits', '\x5cf7504d9781301d83347546cdabc01a03c9638ab5b36c0a9203911078a0d1a4', '"all"', '85ede3ad{"index":0,"spec":null}');
INSERT INTO public.tailrace_checkpoint_entries VALUES ('kept', 'test/positions', '\x5cf7504d9781301d83347546cdabc01a03c9638ab5b36c0a9203911078a0d1a4', '"all"', '2ebd5b75{"at":8}');
INSERT INTO public.tailrace_checkpoints VALUES ('kept', 4, '{"counts":{"postgres.table":{"written":8},"test":{"read":8}},"ended":[],"commits":{},"finished":false,"sizes":{"test/splits":1,"test/positions":1},"plan":[{"id":"test","inputs":[],"version":1,"endless":false},{"id":"postgres.table","inputs":["test"],"identity":{"table":"kept","key":["id","n"]},"version":1}],"format":1,"runner":"ee35032a-5817-4d31-b40f-b70f3e29e875","savedAt":1798139705712,"checksum":"12b3c41f"}');
INSERT INTO public.tailrace_formats VALUES ('checkpoints', 1);
ALTER TABLE ONLY public.kept
    ADD CONSTRAINT kept_pkey PRIMARY KEY (id, n);
ALTER TABLE ONLY public.tailrace_checkpoint_entries
    ADD CONSTRAINT tailrace_checkpoint_entries_pkey PRIMARY KEY (name, section, key_hash);
ALTER TABLE ONLY public.tailrace_checkpoints
    ADD CONSTRAINT tailrace_checkpoints_pkey PRIMARY KEY (name);
ALTER TABLE ONLY public.tailrace_formats
    ADD CONSTRAINT tailrace_formats_pkey PRIMARY KEY (name);
