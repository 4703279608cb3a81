"""Mail and webhooks to servers with certificates, and to servers that say nothing."""

import ssl

import pytest
from aiosmtpd.smtp import AuthResult

from preservation.alerts import outbox
from preservation.alerts.webhooks import add_webhook
from preservation.reports.doctor import services
from tests.alerts.conftest import running_post_office
from tests.deploy.programs import program, run
from tests.silence import silent_server

BAD = {"stranger": "self-signed", "misnamed": "mismatch"}


@pytest.fixture(scope="module")
def certificates(tmp_path_factory):
    folder = tmp_path_factory.mktemp("certificates")
    for name, host in (
        ("good", "IP:127.0.0.1"),
        ("stranger", "IP:127.0.0.1"),
        ("misnamed", "DNS:other.example"),
    ):
        made = run(
            *(program("openssl"), "req", "-x509", "-newkey", "ed25519", "-nodes"),
            *("-subj", f"/CN={name}", "-addext", f"subjectAltName={host}"),
            *("-keyout", folder / f"{name}.key", "-out", folder / name),
        )
        assert made.returncode == 0, made.stderr
    trusted = (folder / "good").read_text() + (folder / "misnamed").read_text()
    (folder / "trusted").write_text(trusted)
    return folder


@pytest.fixture
def serving(certificates, monkeypatch):
    monkeypatch.setenv("SSL_CERT_FILE", str(certificates / "trusted"))

    def context(name):
        made = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
        made.load_cert_chain(certificates / name, certificates / f"{name}.key")
        return made

    return context


def office_with(security, context, logins):
    def sign_in(server, session, envelope, mechanism, given):
        logins.append((given.login.decode(), given.password.decode()))
        return AuthResult(success=b"wrong" not in given.password, handled=False)

    if security == "tls":  # aiosmtpd counts only STARTTLS as TLS
        return running_post_office(context, authenticator=sign_in, auth_require_tls=False)
    return running_post_office(tls_context=context, require_starttls=True, authenticator=sign_in)


def mail(archive, options, security, password="secret", timeout="1m"):
    """Return why a letter was not sent, or ""."""
    account = f'user = "desk"\npassword = "{password}"\n'
    archive.configure(f'{options}{account}security = "{security}"\n[alerts]\ntimeout = "{timeout}"')
    return outbox.try_delivery(*outbox.queue_mail(["desk@example.org"], "Subject", "Text"))


def post(archive, host, scheme="https", timeout="1m"):
    archive.configure(f'[alerts]\nwebhook_hosts = ["{host}"]\ntimeout = "{timeout}"')
    return outbox.try_delivery(*outbox.publish([add_webhook(f"{scheme}://{host}/")], "test", {}))


@pytest.mark.parametrize("password", ["secret", "gehéim"])
@pytest.mark.parametrize("security", ["starttls", "tls"])
def test_mail_reaches_a_server_with_a_good_certificate(archive, serving, security, password):
    with office_with(security, serving("good"), logins := []) as office:
        assert mail(archive, office.options, security, password) == ""
        assert [check.status for check in services.mail()] == ["ok"]
    assert [letter["Subject"] for letter in office.letters] == ["Subject"]
    assert {*logins} == {("desk", password)}


@pytest.mark.parametrize("name", BAD)
@pytest.mark.parametrize("security", ["starttls", "tls"])
def test_a_bad_certificate_gets_neither_password_nor_letter(archive, serving, security, name):
    with office_with(security, serving(name), logins := []) as office:
        error, (check,) = mail(archive, office.options, security), services.mail()
    assert (office.letters, logins, check.status) == ([], [], "failed")
    for said in (error, check.detail):
        assert "certificate is not trusted" in said and BAD[name] in said


@pytest.mark.parametrize("wrong", ["wrong", "wrong é"])
def test_a_wrong_password_is_named(archive, serving, wrong):
    with office_with("starttls", serving("good"), []) as office:
        assert "refused the user or password" in mail(archive, office.options, "starttls", wrong)


@pytest.mark.parametrize(("offered", "chosen"), [("starttls", "tls"), ("tls", "starttls")])
def test_the_wrong_kind_of_security_is_named(archive, serving, offered, chosen):
    timeout = "1s" if offered == "tls" else "1m"  # each side waits for the other to speak
    with office_with(offered, serving("good"), []) as office:
        error = mail(archive, office.options, chosen, timeout=timeout)
    assert f'security = "{offered}"' in error


def test_a_webhook_with_a_good_certificate_is_called(archive, serving, new_receiver):
    server = new_receiver(serving("good"))
    assert (post(archive, server.host), len(server.requests)) == ("", 1)


@pytest.mark.parametrize("name", BAD)
def test_a_webhook_with_a_bad_certificate_is_not_called(archive, serving, new_receiver, name):
    server = new_receiver(serving(name))
    error = post(archive, server.host)
    assert server.requests == []
    assert "certificate is not trusted" in error and BAD[name] in error


def test_a_webhook_without_tls_is_not_called_in_the_clear(archive, new_receiver):
    server = new_receiver()
    assert post(archive, server.host, timeout="1s")
    assert server.requests == []


@pytest.mark.long
def test_an_endless_answer_over_tls_is_cut_off(archive, serving, new_receiver):
    server = new_receiver(serving("good"))
    server.status = "trickle"
    assert "gave no answer" in post(archive, server.host, timeout="1s")


@pytest.mark.long
@pytest.mark.parametrize("way", ["http", "https", "starttls", "tls"])
def test_a_silent_server_is_given_up(archive, way):
    with silent_server() as port:
        if way.startswith("http"):
            error = post(archive, f"127.0.0.1:{port}", way, timeout="1s")
        else:
            error = mail(archive, f'[mail]\nhost = "127.0.0.1"\nport = {port}\n', way, timeout="1s")
    assert "gave no answer" in error
