"""The masks of outside_agent.py, written from "Masks" in docs/protocol.md. It needs `cryptography`.

A report becomes one long integer. Each pair of neighbours derives a mask from a shared secret, and
one adds it while the other subtracts it. So only the total over all hosts can be read.

Certificates are checked by the rules of the Web PKI, so the authority's key cannot be Ed25519.
"""

import math
import secrets
import struct
from fractions import Fraction
from itertools import pairwise
from pathlib import Path
from typing import Any

from cryptography import x509
from cryptography.exceptions import InvalidSignature, UnsupportedAlgorithm
from cryptography.hazmat.primitives.asymmetric import ec, ed25519, padding, rsa, x25519
from cryptography.hazmat.primitives.ciphers.aead import AESGCM
from cryptography.hazmat.primitives.hashes import SHA256, SHA384, Hash
from cryptography.hazmat.primitives.kdf.hkdf import HKDF, HKDFExpand
from cryptography.hazmat.primitives.serialization import (
    Encoding,
    PublicFormat,
    load_pem_private_key,
)
from cryptography.x509.verification import PolicyBuilder, Store, VerificationError

HOST_NAMES = ("urn:equipoise:agent:", "urn:equipoise:agents:")
LONGEST_REPORT = 256 * 2**20


class Refusal(Exception):
    """To go on could show this host's numbers, so it must leave."""


def require(condition: object, reason: str) -> None:
    if not condition:
        raise Refusal(reason)


def u64(*values: int) -> bytes:
    return struct.pack(f"<{len(values)}Q", *values)


def signal_bytes(signal: Any) -> bytes:
    def listed(code: str, entries: Any) -> bytes:
        return struct.pack(f"<Q{len(entries)}{code}", len(entries), *entries)

    doubles = (signal.average, signal.multipliers, signal.parameters, signal.probes)
    return (
        u64(signal.round.epoch, signal.round.number)
        + listed("B", signal.operation.encode())
        + b"".join(listed("d", entries) for entries in doubles)
        + listed("i", signal.scale)
    )


def scheme_of(key: object) -> tuple[int, tuple[Any, ...]]:
    """A public key's signature scheme, or 0, and the last arguments of `sign` and `verify`."""
    match key:
        case ec.EllipticCurvePublicKey(curve=ec.SECP256R1()):
            return 0x0403, (ec.ECDSA(SHA256()),)
        case ec.EllipticCurvePublicKey(curve=ec.SECP384R1()):
            return 0x0503, (ec.ECDSA(SHA384()),)
        case ed25519.Ed25519PublicKey():
            return 0x0807, ()
        case rsa.RSAPublicKey():
            return 0x0804, (padding.PSS(padding.MGF1(SHA256()), SHA256.digest_size), SHA256())
    return 0, ()


def identity_of(certificate: x509.Certificate) -> bytes:
    spki = certificate.public_key().public_bytes(Encoding.DER, PublicFormat.SubjectPublicKeyInfo)
    return Hash.hash(SHA256(), spki)


class Key:
    """The key pair of one instance. `offer` has the fields of its `MaskKey`."""

    def __init__(self, market: bytes, tls: Path | None) -> None:
        self.market = market
        self.private = x25519.X25519PrivateKey.generate()
        self.public = self.identity = self.private.public_key().public_bytes_raw()
        self.offer: dict[str, Any] = {"public_key": self.public}
        self.authority: Store | None = None
        if tls:
            self.authority = Store(x509.load_pem_x509_certificates((tls / "ca.pem").read_bytes()))
            chain = x509.load_pem_x509_certificates((tls / "cert.pem").read_bytes())
            signer: Any = load_pem_private_key((tls / "key.pem").read_bytes(), password=None)
            self.identity = identity_of(chain[0])
            scheme, how = scheme_of(signer.public_key())
            if scheme:  # A key of another kind still serves in a clear run.
                self.offer.update(
                    certificates=[link.public_bytes(Encoding.DER) for link in chain],
                    scheme=scheme,
                    signature=signer.sign(self.statement(self.public), *how),
                )

    def statement(self, public: bytes) -> bytes:
        return b"equipoise mask key" + self.market + public

    def identify(self, other: Any) -> bytes:
        """The identity behind a `MaskKey`. Without this check the coordinator could make one up."""
        if self.authority is None:
            return bytes(other.public_key)
        try:
            leaf, *intermediates = map(x509.load_der_x509_certificate, other.certificates)
            verifier = PolicyBuilder().store(self.authority).build_client_verifier()
            verifier.verify(leaf, intermediates)
            signer: Any = leaf.public_key()
            scheme, how = scheme_of(signer)
            require(scheme and scheme == other.scheme, "a neighbour's key has the wrong scheme")
            signer.verify(other.signature, self.statement(other.public_key), *how)
        except InvalidSignature:
            raise Refusal("a neighbour's key has a false signature") from None
        except (ValueError, UnsupportedAlgorithm, VerificationError) as error:
            raise Refusal(f"a neighbour's certificate is not trusted: {error}") from None
        names = leaf.extensions.get_extension_for_class(x509.SubjectAlternativeName).value
        uris = names.get_values_for_type(x509.UniformResourceIdentifier)
        require(any(uri.startswith(HOST_NAMES) for uri in uris), "a neighbour is not a host")
        return identity_of(leaf)

    def exchange(self, public: bytes) -> bytes:
        try:
            # `cryptography` refuses a result of all zeros.
            return self.private.exchange(x25519.X25519PublicKey.from_public_bytes(public))
        except ValueError:
            raise Refusal("a neighbour's key is not sound") from None


def doublings(hosts: int) -> int:
    """The least k with 2^k >= hosts."""
    return (hosts - 1).bit_length()


def pair_secrets(key: Key, roster: Any) -> list[tuple[int, bytes]]:
    """Checks a roster's members. Gives each neighbour's secret, after the sign of its masks."""
    own, hosts = roster.position, roster.hosts
    require(own < hosts, "our position is outside the roster")
    k = doublings(hosts)
    positions = sorted({(own + step) % hosts for step in range(-k, k + 1)} - {own})
    require(len(positions) == len(roster.neighbours), "the roster lacks one key for each neighbour")
    members = {own: (key.identity, key.public)}
    for position, other in zip(positions, roster.neighbours, strict=True):
        members[position] = (key.identify(other), other.public_key)
    identities = [members[position][0] for position in sorted(members)]
    rising = all(low < high for low, high in pairwise(identities))
    require(rising, "the roster's identities do not rise")

    context = b"equipoise mask pair" + key.market
    context += u64(roster.round.epoch, roster.round.number, hosts)
    pairs = []
    for position in positions:
        salt = context + b"".join(u64(at) + b"".join(members[at]) for at in sorted((own, position)))
        secret = HKDF.extract(SHA256(), salt, key.exchange(members[position][1]))
        pairs.append((1 if position > own else -1, secret))
    return pairs


def to_integer(numbers: list[float], scale: list[int], hosts: int) -> tuple[int, int]:
    """The numbers as one integer, or noise if one does not fit, and the length in bytes."""
    require(len(scale) % 4 == 0, "the scale is not made of spans")
    spans = [scale[start : start + 4] for start in range(0, len(scale), 4)]
    require(all(count >= 0 and bits >= 0 for count, _, bits, _ in spans), "a span is negative")
    require(sum(span[0] for span in spans) == len(numbers), "the scale is for another report")
    length = 8 * math.ceil((64 + sum(count * bits for count, _, bits, _ in spans)) / 64)
    require(length <= LONGEST_REPORT, "the scale asks for too long a report")

    noise = secrets.randbits(8 * length), length
    integer, offset = 1, 64
    forms = (span[1:] for span in spans for _ in range(span[0]))
    for number, (exponent, bits, exact) in zip(numbers, forms, strict=True):
        if bits == 0:
            continue
        if not math.isfinite(number):
            return noise
        q, rest = divmod(Fraction(number) / Fraction(2) ** exponent, 1)
        # At random, so that no coarse scale can round a small host away.
        q += secrets.randbelow(rest.denominator) < rest.numerator
        if (exact and rest) or (q and abs(q) << doublings(hosts) >= 1 << (bits - 1)):
            return noise
        integer += q << offset
        offset += bits
    return integer, length


class Masks:
    """What a host keeps in order to mask. No mask ever covers two different integers."""

    def __init__(self, key: Key, min_hosts: int | None) -> None:
        self.key = key
        self.min_hosts = min_hosts
        self.roster: Any = None
        self.epochs: set[int] = set()
        self.latest = 0  # The highest round of the roster's epoch that was in it or answered.

    def check_clear(self) -> None:
        require(self.min_hosts is None, "the run is not masked, and --min-hosts asks for masks")
        require(self.roster is None, "the run was masked, and now it is not")

    def adopt(self, roster: Any) -> bool:
        """Says whether the roster is a new one. The agent must then forget all that it holds."""
        if roster == self.roster:
            return False
        epoch, number = roster.round.epoch, roster.round.number
        later = self.roster and epoch == self.roster.round.epoch and number > self.latest
        require(later or epoch not in self.epochs, "the roster's round is not new")
        wanted = self.min_hosts or 1
        shortage = f"--min-hosts asks for {wanted} hosts, and the roster has {roster.hosts}"
        require(roster.hosts >= wanted, shortage)
        self.pairs = pair_secrets(self.key, roster)
        self.roster = roster
        self.epochs.add(epoch)
        self.latest = number
        self.transcript = bytes(32)
        self.last_signal = b""
        return True

    def is_abandoned(self, signal: Any) -> bool:
        """A relay may ask again for a round that a later roster has ended."""
        first = self.roster.round if self.roster else signal.round
        return bool(signal.round.epoch == first.epoch and signal.round.number < first.number)

    def admit(self, signal: Any) -> None:
        """Lets the last signal pass again, or takes the next one into the transcript."""
        if not signal.scale:
            return self.check_clear()
        require(self.roster, "a scale came before any roster")
        encoded = signal_bytes(signal)
        if encoded != self.last_signal:
            due = self.roster.round.epoch, self.latest + bool(self.last_signal)
            require((signal.round.epoch, signal.round.number) == due, "a signal came out of turn")
            self.latest = signal.round.number
            self.last_signal = encoded
            self.transcript = Hash.hash(SHA256(), self.transcript + encoded)

    def cover(self, numbers: list[float], scale: list[int]) -> bytes:
        """The masked report. Call it once for a signal, since a second would round differently."""
        integer, length = to_integer(numbers, scale, self.roster.hosts)
        for sign, secret in self.pairs:
            key = HKDFExpand(SHA256(), 16, self.transcript).derive(secret)
            mask = AESGCM(key).encrypt(bytes(12), bytes(length), None)[:length]
            integer += sign * int.from_bytes(mask, "little")
        return (integer % (1 << 8 * length)).to_bytes(length, "little")
