-- The outbox. It is in the home's own SQLite file even beside PostGIS, so that a database that is down can be reported.

-- Internal. One row a notice and a recipient.
CREATE TABLE notices (
    recipient text NOT NULL,  -- a channel's name for its webhook, or that and an e-mail address
    notice_id text NOT NULL,
    operator  text NOT NULL,
    topic     text NOT NULL,
    date      date NOT NULL,
    state     text NOT NULL,     -- due, sent, withdrawal_due, or withdrawn: by a note, or before it went out
    round     integer NOT NULL,  -- how often the recipient has been told of it, withdrawals included
    since     double precision NOT NULL,  -- when it came into this state, in seconds since 1970
    notice    text NOT NULL,     -- JSON, as it passed the privacy gate
    PRIMARY KEY (recipient, notice_id)
);

-- Internal. One row an attempt to send a message, for 90 days.
CREATE TABLE notice_attempts (
    recipient text NOT NULL,
    at        double precision NOT NULL,  -- in seconds since 1970
    notices   integer NOT NULL,
    error     text  -- null if it went out
);
CREATE INDEX notice_attempts_by_recipient ON notice_attempts (recipient, at);
