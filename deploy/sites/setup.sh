# Issues credentials, and gives each machine's volume its own part and no more.
set -eu

cp /sites/grid.toml /machines/coordinator/
for site in north east south; do
    cp /sites/grid.toml /sites/site.toml "/machines/$site/"
done

# Credentials from an earlier start may be in use. The authority's key is never kept.
if [ ! -d /machines/coordinator/tls ]; then
    rm -rf /machines/*/tls
    equipoise certs --out pki --coordinator coordinator --valid-for 3650d \
        --host north=north --host east=east --host south=south
    for site in north east south; do
        cp -R "pki/hosts/$site" "/machines/$site/tls"
    done
    cp -R pki/coordinator /machines/coordinator/tls
fi
