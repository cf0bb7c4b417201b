-- +goose Up
-- docs/storage.md explains the columns. With a constant default, no row is rewritten.
ALTER TABLE lrcd_forwards ADD COLUMN balance_in_msat  INTEGER NOT NULL DEFAULT 0;
ALTER TABLE lrcd_forwards ADD COLUMN balance_out_msat INTEGER NOT NULL DEFAULT 0;
ALTER TABLE lrcd_forwards ADD COLUMN out_ended_at     INTEGER NOT NULL DEFAULT 0;

ALTER TABLE lrcd_nodes ADD COLUMN trimmed_from    INTEGER NOT NULL DEFAULT 0;
ALTER TABLE lrcd_nodes ADD COLUMN trimmed_through INTEGER NOT NULL DEFAULT 0;

CREATE TABLE lrcd_in_flight (
    seq              INTEGER PRIMARY KEY,
    chan_in          INTEGER NOT NULL,
    htlc_id          INTEGER,
    chan_out         INTEGER NOT NULL,
    amt_in_msat      INTEGER NOT NULL,
    amt_out_msat     INTEGER NOT NULL,
    overpaid_msat    INTEGER NOT NULL,
    added_at         INTEGER NOT NULL,
    resolved_at      INTEGER NOT NULL,
    logged_at        INTEGER NOT NULL,
    expiry_in        INTEGER NOT NULL,
    expiry_out       INTEGER NOT NULL,
    slot_share       REAL    NOT NULL,
    liquidity_share  REAL    NOT NULL,
    node             INTEGER NOT NULL,
    signal_in        INTEGER NOT NULL,
    signal_out       INTEGER NOT NULL,
    outcome          INTEGER NOT NULL,
    bucket           INTEGER NOT NULL,
    reason           INTEGER NOT NULL,
    enforced         INTEGER NOT NULL,
    settled          INTEGER NOT NULL,
    peer_in          BLOB,
    peer_out         BLOB,
    balance_in_msat  INTEGER NOT NULL,
    balance_out_msat INTEGER NOT NULL,
    out_ended_at     INTEGER NOT NULL,
    found_at         INTEGER NOT NULL,
    seen_at          INTEGER NOT NULL
);
