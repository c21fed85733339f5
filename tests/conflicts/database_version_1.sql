-- Two entries from solving the problem no_room, as format 1 stores them.
PRAGMA application_id = 1735290992;
PRAGMA user_version = 1;
BEGIN TRANSACTION;
CREATE TABLE dependencies (
    subject TEXT NOT NULL,
    digest  TEXT NOT NULL,
    entry   TEXT NOT NULL REFERENCES entries (id),
    PRIMARY KEY (subject, digest, entry)
) WITHOUT ROWID;
INSERT INTO "dependencies" VALUES('["atom", "on", "a", "spot"]','f9349e09d1f1103013a044b50b731e3c','cf81ecce1caabd21d87203f39564bd244c89c496e4de137f3bea3b9803701699');
INSERT INTO "dependencies" VALUES('["atom", "on", "a", "spot"]','f9349e09d1f1103013a044b50b731e3c','f785c8954399f0672b2b556709421c22534f8bd7ef0d8f51d3c7db0ebe10320d');
INSERT INTO "dependencies" VALUES('["atom", "on", "b", "spot"]','2660efa3c9ac1b0981ee71289665d9d8','f785c8954399f0672b2b556709421c22534f8bd7ef0d8f51d3c7db0ebe10320d');
INSERT INTO "dependencies" VALUES('["factors"]','3a47c3342c6a64da455096ef2a0f91d0','cf81ecce1caabd21d87203f39564bd244c89c496e4de137f3bea3b9803701699');
INSERT INTO "dependencies" VALUES('["factors"]','3a47c3342c6a64da455096ef2a0f91d0','f785c8954399f0672b2b556709421c22534f8bd7ef0d8f51d3c7db0ebe10320d');
INSERT INTO "dependencies" VALUES('["pair", "a", "b", ""]','9198390e861d312824d4e18909d862e3','f785c8954399f0672b2b556709421c22534f8bd7ef0d8f51d3c7db0ebe10320d');
INSERT INTO "dependencies" VALUES('["pair", "left", "b", ""]','6e4a8a6091a8b5aadfea882bba25f72c','f785c8954399f0672b2b556709421c22534f8bd7ef0d8f51d3c7db0ebe10320d');
INSERT INTO "dependencies" VALUES('["shape", "a"]','859808e8a919d8f87c1904e404b3ac54','cf81ecce1caabd21d87203f39564bd244c89c496e4de137f3bea3b9803701699');
INSERT INTO "dependencies" VALUES('["shape", "a"]','859808e8a919d8f87c1904e404b3ac54','f785c8954399f0672b2b556709421c22534f8bd7ef0d8f51d3c7db0ebe10320d');
INSERT INTO "dependencies" VALUES('["shape", "b"]','859808e8a919d8f87c1904e404b3ac54','f785c8954399f0672b2b556709421c22534f8bd7ef0d8f51d3c7db0ebe10320d');
INSERT INTO "dependencies" VALUES('["shape", "left"]','8659de8df1793a3970f3ebebe0b45bc3','f785c8954399f0672b2b556709421c22534f8bd7ef0d8f51d3c7db0ebe10320d');
INSERT INTO "dependencies" VALUES('["shape", "spot"]','3b8e9382ce78f7110c42881df5a8af50','cf81ecce1caabd21d87203f39564bd244c89c496e4de137f3bea3b9803701699');
INSERT INTO "dependencies" VALUES('["shape", "spot"]','3b8e9382ce78f7110c42881df5a8af50','f785c8954399f0672b2b556709421c22534f8bd7ef0d8f51d3c7db0ebe10320d');
INSERT INTO "dependencies" VALUES('["shape", "table"]','07069576e929d88539b65666935c86a5','cf81ecce1caabd21d87203f39564bd244c89c496e4de137f3bea3b9803701699');
INSERT INTO "dependencies" VALUES('["shape", "table"]','07069576e929d88539b65666935c86a5','f785c8954399f0672b2b556709421c22534f8bd7ef0d8f51d3c7db0ebe10320d');
INSERT INTO "dependencies" VALUES('["start", "left"]','a64d176801c79a6222d3104c013e037f','f785c8954399f0672b2b556709421c22534f8bd7ef0d8f51d3c7db0ebe10320d');
INSERT INTO "dependencies" VALUES('["start", "table"]','6bb81dfe9ed2840fa96b7d21c55e61e7','cf81ecce1caabd21d87203f39564bd244c89c496e4de137f3bea3b9803701699');
INSERT INTO "dependencies" VALUES('["start", "table"]','6bb81dfe9ed2840fa96b7d21c55e61e7','f785c8954399f0672b2b556709421c22534f8bd7ef0d8f51d3c7db0ebe10320d');
CREATE TABLE entries (
    id      TEXT PRIMARY KEY,
    kind    TEXT NOT NULL CHECK (kind IN ('conflict', 'feasible')),
    content TEXT NOT NULL
);
INSERT INTO "entries" VALUES('cf81ecce1caabd21d87203f39564bd244c89c496e4de137f3bea3b9803701699','feasible','[{"terms":[[["rest","a on spot of table at start","spot of table at start"],[["(rest a spot)",0]]]],"values":[[["(rest a spot)",0],[0.001383975800811337,-0.0011952188481415005,0.025,6.494670421766199e-17,0.7071067811865475,-0.7071067811865475,-6.494670421766199e-17]]]},[[["atom","on","a","spot"],"f9349e09d1f1103013a044b50b731e3c"],[["factors"],"3a47c3342c6a64da455096ef2a0f91d0"],[["shape","a"],"859808e8a919d8f87c1904e404b3ac54"],[["shape","spot"],"3b8e9382ce78f7110c42881df5a8af50"],[["shape","table"],"07069576e929d88539b65666935c86a5"],[["start","table"],"6bb81dfe9ed2840fa96b7d21c55e61e7"]]]');
INSERT INTO "entries" VALUES('f785c8954399f0672b2b556709421c22534f8bd7ef0d8f51d3c7db0ebe10320d','conflict','[{"steps":[[[["on","a","spot"],true,false],[["on","b","spot"],true,false]]],"waits":[false],"confirmed":true,"shown":{"explanation":"a and b cannot both rest on spot: a would hit b, by 19 mm","things":["a","spot","table","b"],"facts":[["(on a spot)","(on b spot)"]],"variables":[["(rest a spot)",4],["(rest b spot)",4]],"factors":[["rest a spot",[0]],["rest b spot",[1]],["collision left b",[1]],["collision a b",[0,1]]]}},[[["atom","on","a","spot"],"f9349e09d1f1103013a044b50b731e3c"],[["atom","on","b","spot"],"2660efa3c9ac1b0981ee71289665d9d8"],[["factors"],"3a47c3342c6a64da455096ef2a0f91d0"],[["pair","a","b",""],"9198390e861d312824d4e18909d862e3"],[["pair","left","b",""],"6e4a8a6091a8b5aadfea882bba25f72c"],[["shape","a"],"859808e8a919d8f87c1904e404b3ac54"],[["shape","b"],"859808e8a919d8f87c1904e404b3ac54"],[["shape","left"],"8659de8df1793a3970f3ebebe0b45bc3"],[["shape","spot"],"3b8e9382ce78f7110c42881df5a8af50"],[["shape","table"],"07069576e929d88539b65666935c86a5"],[["start","left"],"a64d176801c79a6222d3104c013e037f"],[["start","table"],"6bb81dfe9ed2840fa96b7d21c55e61e7"]]]');
COMMIT;
