"""Rewrites a message for someone at a browser, by naming the button in place of each command.

Alerts and results quote messages that services wrote for the command line, such as a job's error.
"""

import re

from django.utils.text import capfirst

from preservation.alerts.links import WRITE_NOW_LABEL

_BUTTONS = {
    "flush": f"“{WRITE_NOW_LABEL}” on the Storage page",
    "adopt": "“Adopt what is on tape” on the site's page",
    "audit": "“Audit now” on the Audits page",
    "site add-blanks": "“Add blanks” on the site's page",
    "library inventory": "“Take inventory” on the library's page",
    "library label": "“Label blanks” on the library's page",
    "cartridge import": "“Import from the mail slots” on the library's page",
    "drive enable": "“Put back” on the library's page",
    "repack": "“Repack” on the page of its set",
    "spool replace": "“It is gone for good” on the Storage page",
    "library discover": "“Connect a library” on the Storage page",
    "library add": "“Connect a library” on the Storage page",
    "cartridge add": "“Register blanks” on the library's page",
    "cartridge shelve": "“Move to a shelf” on the Cartridges page",
    "drive clean": "“Clean” on the library's page",
    "drive disable": "“Take out” on the library's page",
}
_PAGES = {
    "serve": "Strongroom",
    "alerts": "the Alerts page",
    "show": "the package's page",
    "family set": "the family's page",
    "policy": "the Policies page",
    "list": "the Packages page",
    "family list": "the Storage families page",
    "folder list": "the Server folders page",
    "webhook list": "the Webhooks page",
    "hold list": "the package's page",
    "cartridge list": "the Cartridges page",
    "drive list": "the library's page",
    "batch list": "the Batches page",
    "requests": "the Operator requests page",
    "site replace": "the end of the site's page",
    "plan figures": "the Prices and figures page",
    "plan migrations": "the Media migration page",
}
_COMMAND = re.compile(r"(?:\b(?P<verb>[Rr]un) )?(?P<code>`strongroom (?P<words>[^`]+)`)")
_ON_THE_SERVER = " on the server"
_BY_AN_OPERATOR = f" (which an operator must run{_ON_THE_SERVER})"


def name_buttons(message: str) -> str:
    """Return the message with buttons for commands. A command with none is left to an operator."""
    return _COMMAND.sub(_reword, message)


def _reword(found: re.Match[str]) -> str:
    verb, words = found["verb"], f"{found['words']} "
    for names, use in ((_BUTTONS, "press"), (_PAGES, "open")):
        for command, name in names.items():
            if words.startswith(f"{command} "):
                phrase = f"{use} {name}" if verb else name
                opens_sentence = f". {found.string[: found.start()]}".endswith(". ")
                return capfirst(phrase) if verb == "Run" or opens_sentence else phrase
    if found.string.startswith((_ON_THE_SERVER, _BY_AN_OPERATOR), found.end()):
        return found[0]
    if verb:
        return (
            f"{'Have' if verb == 'Run' else 'have'} an operator run {found['code']}{_ON_THE_SERVER}"
        )
    return found["code"] + _BY_AN_OPERATOR
