# lrcd's settings. A line that is commented out shows the default, or an example
# where it says so. lrcd --help lists every setting.
#
# After a change to mode, log-level or your rules:  systemctl reload lrcd
# After any other:                                  systemctl restart lrcd

# --- lnd

# The service cannot read home folders, so these are copies. On RaspiBolt, use
# /data/lnd/tls.cert itself. lrcd doctor prints the command that bakes the macaroon.
tlscertpath: /etc/lrcd/tls.cert
macaroonpath: /etc/lrcd/lrcd.macaroon
#rpcserver: localhost:10009

# --- What lrcd does

# observe  only counts, and runs beside another interceptor.
# monitor  enforces your rules below, and counts what the scheme would refuse.
# enforce  also fails what the scheme refuses. lrcd replay tells what that would cost.
mode: monitor

# The other schemes depend on a signal that few senders set. Enforcing them today
# refuses honest payments during a jam.
scheme: solo

# lrcd tune suggests these from your own history.
#revenue-window: 14d
#reputation-multiplier: 12
#resolution-period: 90s
#protected-percent: 50

# --- Your rules. All of these are examples.

# Peers that count as having a good reputation.
#trusted:
#  - 0279be667ef9dcbbac55a06295ce870b07029bfcdb2dce28d959f2815b16f81798

# Forwards to refuse: all from one channel, or from one channel to another.
#forward-denylist:
#  - 800000x1x0
#  - 800000x2x0->800000x3x1

# Limits on what each peer may send in.
#peer-limits:
#  default:
#    max-pending: 30
#    max-hourly-rate: 3600

# Nodes that may not open channels. This needs one more permission: see lrcd doctor.
#channel-denylist:
#  - 02c6047f9441ed7d6d3045406e95c07cd85c778e4b8cef3ca7abac09b95c709ee5

# --- History

# SQLite, in the only folder where the service may write.
datadir: /var/lib/lrcd
#retention: 365d
#max-history-size: 500MB

# An example for Postgres over its socket, which needs no password.
#db: postgres:///lrcd?host=/run/postgresql

# --- Status page, API and metrics

# They show who pays whom. Any address beyond loopback needs authentication.
#listen: 127.0.0.1:9237

#log-level: info
