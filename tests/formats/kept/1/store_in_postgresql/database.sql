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
INSERT INTO public.tailrace_checkpoint_entries VALUES ('kept', 'scan/values', '\xfc4b1924da4662faf46908fb82fa0aaa920424388dd289569d7411ef3bf5cefd', '"id-0"', '97458fc163');
INSERT INTO public.tailrace_checkpoint_entries VALUES ('kept', 'scan/values', '\xdf62a8517c684a1d5dde5030ef1cdce29af3492951d6eb4fead162bb63c7a5af', '"id-1"', 'afeb885f70');
INSERT INTO public.tailrace_checkpoint_entries VALUES ('kept', 'scan/values', '\x57be95ba80eea3e48101848e7a72484a3e3d643af6fdc60b0f0a21ff45da35f0', '"id-2"', '110cd09057');
INSERT INTO public.tailrace_checkpoint_entries VALUES ('kept', 'count/values', '\x5feceb66ffc86f38d952786c6d696c79c2dbc239dd4e91b46729d73a27fb57e9', '0', '1083585f20');
INSERT INTO public.tailrace_checkpoint_entries VALUES ('kept', 'test/splits', '\x5cf7504d9781301d83347546cdabc01a03c9638ab5b36c0a9203911078a0d1a4', '"all"', '85ede3ad{"index":0,"spec":null}');
INSERT INTO public.tailrace_checkpoint_entries VALUES ('kept', 'test/positions', '\x5cf7504d9781301d83347546cdabc01a03c9638ab5b36c0a9203911078a0d1a4', '"all"', '94b76e7a{"at":20}');
INSERT INTO public.tailrace_checkpoints VALUES ('kept', 2, '{"counts":{"forEach.done":{"written":20},"forEach.done#2":{"written":0},"forEach.done#3":{"written":20},"test":{"read":20}},"ended":[],"commits":{},"finished":false,"sizes":{"scan/values":3,"count/values":1,"test/splits":1,"test/positions":1},"plan":[{"id":"test","inputs":[],"version":1,"endless":false},{"id":"scan","inputs":["test"],"identity":"keyed","version":1},{"id":"forEach","inputs":["scan"],"version":1},{"id":"forEach.done","inputs":["forEach"],"version":1},{"id":"count.combine","inputs":["test"],"version":1},{"id":"count","inputs":["count.combine"],"identity":"whole count","version":1},{"id":"forEach#2","inputs":["count"],"version":1},{"id":"forEach.done#2","inputs":["forEach#2"],"version":1},{"id":"forEach#3","inputs":["test"],"version":1},{"id":"forEach.done#3","inputs":["forEach#3"],"version":1}],"format":1,"runner":"82f6acc1-32c7-4f61-ba33-c73820cd0572","savedAt":1798139709079,"checksum":"8684720f"}');
INSERT INTO public.tailrace_formats VALUES ('checkpoints', 1);
ALTER TABLE ONLY public.tailrace_checkpoint_entries
    ADD CONSTRAINT tailrace_checkpoint_entries_pkey PRIMARY KEY (name, section, key_hash);
ALTER TABLE ONLY public.tailrace_checkpoints
    ADD CONSTRAINT tailrace_checkpoints_pkey PRIMARY KEY (name);
ALTER TABLE ONLY public.tailrace_formats
    ADD CONSTRAINT tailrace_formats_pkey PRIMARY KEY (name);
