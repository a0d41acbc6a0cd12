#!/usr/bin/env bash
# Make a private authority and one certificate in DIR, and a file that turns TLS on for Dask:
#     deploy/make_tls.sh DIR && source DIR/tls.env
# Whoever can read DIR can run code on the cluster.
set -euo pipefail
umask 077
mkdir -p "${1:?usage: make_tls.sh DIR}"
cd "$1"
rm -f tls.env # written last, so that it is there only if all went well
trap 'rm -f ca.key request.pem openssl.cnf' EXIT

# openssl chatters on success too, so its words are shown only when it fails.
run() {
    local said
    said=$(openssl "$@" 2>&1) && return
    printf 'make_tls.sh: openssl %s failed:\n%s\n' "$1" "$said" >&2
    exit 1
}

# The system's own settings differ from one OpenSSL to the next.
cat >openssl.cnf <<CONF
[req]
distinguished_name = name
[name]
[authority]
basicConstraints = critical,CA:TRUE
keyUsage = critical,keyCertSign
subjectKeyIdentifier = hash
[member]
basicConstraints = critical,CA:FALSE
subjectKeyIdentifier = hash
authorityKeyIdentifier = keyid
CONF

key=(-config openssl.cnf -nodes -newkey ec -pkeyopt ec_paramgen_curve:prime256v1
    -pkeyopt ec_param_enc:named_curve)
run req -x509 "${key[@]}" -subj /CN=mlcp-authority -extensions authority -sha256 -days 365 \
    -keyout ca.key -out ca.pem
run req -new "${key[@]}" -subj /CN=mlcp -keyout key.pem -out request.pem
# Before OpenSSL 3, req cannot sign with an authority's key.
run x509 -req -in request.pem -CA ca.pem -CAkey ca.key -set_serial 1 -sha256 -days 365 \
    -extfile openssl.cnf -extensions member -out cert.pem

{
    echo "export DASK_DISTRIBUTED__COMM__REQUIRE_ENCRYPTION=True"
    echo "export DASK_DISTRIBUTED__COMM__DEFAULT_SCHEME=tls"
    printf 'export DASK_DISTRIBUTED__COMM__TLS__CA_FILE=%q\n' "$PWD/ca.pem"
    for role in SCHEDULER WORKER CLIENT; do
        printf 'export DASK_DISTRIBUTED__COMM__TLS__%s__CERT=%q\n' "$role" "$PWD/cert.pem"
        printf 'export DASK_DISTRIBUTED__COMM__TLS__%s__KEY=%q\n' "$role" "$PWD/key.pem"
    done
} >tls.env
