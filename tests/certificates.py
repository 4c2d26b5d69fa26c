import trustme

from riskgrid_cluster.settings import Tls


def issue(folder):
    """A new authority, and one certificate from it."""
    folder.mkdir()
    authority, files = trustme.CA(), Tls(*(str(folder / f"{name}.pem") for name in Tls._fields))
    issued = authority.issue_cert("127.0.0.1")
    for pem, file in zip(
        (authority.cert_pem, issued.cert_chain_pems[0], issued.private_key_pem), files, strict=True
    ):
        pem.write_to_path(file)
    return files


def settings(tls):
    return '[cluster.tls]\nca = "{}"\ncertificate = "{}"\nkey = "{}"\n'.format(*tls)
