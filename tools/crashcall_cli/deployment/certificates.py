"""A private certificate authority, and the broker's certificate."""

import ipaddress
import re
from collections.abc import Sequence
from datetime import UTC, datetime, timedelta

from cryptography import x509
from cryptography.hazmat.primitives import hashes, serialization
from cryptography.hazmat.primitives.asymmetric import ec
from cryptography.x509.oid import ExtendedKeyUsageOID, NameOID

from crashcall_cli.deployment.folder import Deployment, write_private
from crashcall_runtime.errors import UserError

# A unit with no battery for its clock starts in 1970, and must still be able to report a crash.
_VALID_FROM = datetime(1970, 1, 1, tzinfo=UTC)
_CA_LIFE = timedelta(days=30 * 365)
_SERVER_LIFE = timedelta(days=10 * 365)
_HOST_NAME = re.compile(r"(?=.{1,253}$)(?:[a-z0-9_-]{1,63}\.)*(?!\d+$)[a-z0-9_-]{1,63}")
_PEM = serialization.Encoding.PEM
_SIGNS_CERTIFICATES = x509.KeyUsage(False, False, False, False, False, True, True, False, False)

Key = ec.EllipticCurvePrivateKey


def host_entry(host: str, flag: str = "--host") -> x509.GeneralName:
    try:
        return x509.IPAddress(ipaddress.ip_address(host.strip("[]")))
    except ValueError:
        name = host.lower().removesuffix(".")
    if not _HOST_NAME.fullmatch(name):
        raise UserError(
            f"{flag} {host[:80]!r} must be an ASCII host name or an IP address, "
            "with no scheme or port"
        )
    return x509.DNSName(name)


def create_authority(deployment: Deployment, now: datetime) -> None:
    key = ec.generate_private_key(ec.SECP256R1())
    certificate = (
        _draft("Crashcall CA", key, now + _CA_LIFE)
        .issuer_name(_name("Crashcall CA"))
        .add_extension(x509.BasicConstraints(ca=True, path_length=0), critical=True)
        .add_extension(_SIGNS_CERTIFICATES, critical=True)
        .sign(key, hashes.SHA256())
    )
    write_private(deployment.ca_key, _key_pem(key))
    write_private(deployment.ca_certificate, certificate.public_bytes(_PEM))
    deployment.ca_certificate.chmod(0o644)


def issue_for_broker(
    deployment: Deployment, hosts: Sequence[x509.GeneralName], now: datetime
) -> None:
    """Key and certificate share a file, so a running broker never pairs a new one with an old."""
    ca_key, ca = _authority(deployment)
    key = ec.generate_private_key(ec.SECP256R1())
    issuer = x509.AuthorityKeyIdentifier.from_issuer_public_key(ca_key.public_key())
    certificate = (
        _draft("Crashcall broker", key, now + _SERVER_LIFE)
        .issuer_name(ca.subject)
        .add_extension(x509.BasicConstraints(ca=False, path_length=None), critical=True)
        .add_extension(x509.SubjectAlternativeName(hosts), critical=False)
        .add_extension(x509.ExtendedKeyUsage([ExtendedKeyUsageOID.SERVER_AUTH]), critical=False)
        .add_extension(issuer, critical=False)
        .sign(ca_key, hashes.SHA256())
    )
    write_private(deployment.server_pem, certificate.public_bytes(_PEM) + _key_pem(key))


def describe_broker(deployment: Deployment) -> tuple[list[str], datetime]:
    """The hosts that the broker's certificate is good for, and until when."""
    try:
        certificate = x509.load_pem_x509_certificate(deployment.server_pem.read_bytes())
        names = certificate.extensions.get_extension_for_class(x509.SubjectAlternativeName)
    except (ValueError, x509.ExtensionNotFound):
        raise UserError(
            f"{deployment.server_pem} is not a certificate for a host: "
            "run `crashcall secrets --host NAME`"
        ) from None
    return [str(name.value) for name in names.value], certificate.not_valid_after_utc


def _authority(deployment: Deployment) -> tuple[Key, x509.Certificate]:
    try:
        key = serialization.load_pem_private_key(deployment.ca_key.read_bytes(), None)
        certificate = x509.load_pem_x509_certificate(deployment.ca_certificate.read_bytes())
        if isinstance(key, Key) and key.public_key() == certificate.public_key():
            return key, certificate
    except (ValueError, TypeError):
        pass
    raise UserError(f"ca.key and ca.crt in {deployment.secrets} are not a pair: restore your copy")


def _draft(common_name: str, key: Key, until: datetime) -> x509.CertificateBuilder:
    return (
        x509.CertificateBuilder()
        .subject_name(_name(common_name))
        .public_key(key.public_key())
        .serial_number(x509.random_serial_number())
        .not_valid_before(_VALID_FROM)
        .not_valid_after(until)
        .add_extension(x509.SubjectKeyIdentifier.from_public_key(key.public_key()), critical=False)
    )


def _name(common_name: str) -> x509.Name:
    return x509.Name([x509.NameAttribute(NameOID.COMMON_NAME, common_name)])


def _key_pem(key: Key) -> bytes:
    return key.private_bytes(_PEM, serialization.PrivateFormat.PKCS8, serialization.NoEncryption())
