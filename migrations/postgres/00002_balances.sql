-- +goose Up
-- docs/storage.md explains the columns. With a constant default, no row is rewritten.
ALTER TABLE lrcd_forwards
    ADD COLUMN balance_in_msat  bigint NOT NULL DEFAULT 0,
    ADD COLUMN balance_out_msat bigint NOT NULL DEFAULT 0,
    ADD COLUMN out_ended_at     bigint NOT NULL DEFAULT 0;

ALTER TABLE lrcd_nodes
    ADD COLUMN trimmed_from    bigint NOT NULL DEFAULT 0,
    ADD COLUMN trimmed_through bigint NOT NULL DEFAULT 0;

CREATE TABLE lrcd_in_flight (
    LIKE lrcd_forwards,
    found_at bigint NOT NULL,
    seen_at  bigint NOT NULL,
    PRIMARY KEY (seq)
);
