# Splits the game, issues credentials, and gives each machine's volume its own part and no more.
set -eu

equipoise split /demo/game.toml --out split
cp split/market.json /machines/coordinator/
for agent in north east south west; do
    cp "split/agents/$agent.json" "/machines/$agent/agent.json"
done

# Credentials from an earlier start may be in use. The authority's key is never kept.
if [ ! -d /machines/coordinator/tls ] || [ ! -d /machines/relay/tls ]; then
    rm -rf /machines/*/tls
    equipoise certs --out pki --coordinator coordinator --relay relay=north,east \
        --each split/market.json --valid-for 3650d
    for agent in north east south west; do
        cp -R "pki/hosts/$agent" "/machines/$agent/tls"
    done
    cp -R pki/relays/relay /machines/relay/tls
    cp -R pki/coordinator /machines/coordinator/tls
fi
