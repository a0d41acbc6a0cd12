#!/usr/bin/env bash
# Make a private authority and one certificate in DIR, and a file that turns TLS on for Dask:
#     deploy/make_tls.sh DIR && source DIR/tls.env
# Whoever can read DIR can run code on the cluster.
set -euo pipefail
umask 077
mkdir -p "${1:?usage: make_tls.sh DIR}"
cd "$1"

key=(-newkey ec -pkeyopt ec_paramgen_curve:prime256v1 -nodes -days 365)
openssl req -x509 "${key[@]}" -subj /CN=mlcp-authority -keyout ca.key -out ca.pem \
    -addext keyUsage=critical,keyCertSign 2>openssl.log
openssl req -x509 "${key[@]}" -subj /CN=mlcp -keyout key.pem -out cert.pem \
    -CA ca.pem -CAkey ca.key -addext basicConstraints=critical,CA:FALSE 2>>openssl.log
rm ca.key openssl.log

{
    echo "export DASK_DISTRIBUTED__COMM__REQUIRE_ENCRYPTION=True"
    echo "export DASK_DISTRIBUTED__COMM__DEFAULT_SCHEME=tls"
    printf 'export DASK_DISTRIBUTED__COMM__TLS__CA_FILE=%q\n' "$PWD/ca.pem"
    for role in SCHEDULER WORKER CLIENT; do
        printf 'export DASK_DISTRIBUTED__COMM__TLS__%s__CERT=%q\n' "$role" "$PWD/cert.pem"
        printf 'export DASK_DISTRIBUTED__COMM__TLS__%s__KEY=%q\n' "$role" "$PWD/key.pem"
    done
} >tls.env
