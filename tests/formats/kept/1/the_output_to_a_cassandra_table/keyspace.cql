CREATE TABLE kept_keyspace.kept ( id text, n bigint, total bigint, PRIMARY KEY (id, n) ) WITH CLUSTERING ORDER BY (n ASC) AND comment = '';
INSERT INTO kept_keyspace."kept" JSON '{"id": "id-0", "n": 1, "total": 0}' DEFAULT UNSET;
INSERT INTO kept_keyspace."kept" JSON '{"id": "id-0", "n": 2, "total": 20}' DEFAULT UNSET;
INSERT INTO kept_keyspace."kept" JSON '{"id": "id-0", "n": 3, "total": 40}' DEFAULT UNSET;
INSERT INTO kept_keyspace."kept" JSON '{"id": "id-0", "n": 4, "total": 60}' DEFAULT UNSET;
INSERT INTO kept_keyspace."kept" JSON '{"id": "id-1", "n": 1, "total": 10}' DEFAULT UNSET;
INSERT INTO kept_keyspace."kept" JSON '{"id": "id-1", "n": 2, "total": 30}' DEFAULT UNSET;
INSERT INTO kept_keyspace."kept" JSON '{"id": "id-1", "n": 3, "total": 50}' DEFAULT UNSET;
INSERT INTO kept_keyspace."kept" JSON '{"id": "id-1", "n": 4, "total": 70}' DEFAULT UNSET;