"""Reads a page's forms, and sends them as a browser without JavaScript would."""

from lxml import html


class PageForm:
    def __init__(self, visitor, address, element):
        self.visitor, self.element = visitor, element
        self.action = element.get("action", address)
        self.fields = {}
        for name, value in element.form_values():
            self.fields.setdefault(name, []).append((value or "").removeprefix("\n"))

    def send(self, to=None, follow=False, **typed):
        return self.visitor.post(to or self.action, self.fields | typed, follow=follow)


def forms_in(visitor, address, text):
    found = html.fromstring(text).xpath("//form[translate(@method, 'POST', 'post')='post']")
    # A page that names an obstacle has a form with nothing in it that could send it.
    return [PageForm(visitor, address, form) for form in found if form.xpath(".//button|.//input")]


def form_on(visitor, address, action=None, answer=None):
    """The form for `action` on the page at `address`, or in an `answer` that showed that page."""
    forms = forms_in(visitor, address, (answer or visitor.get(address)).text)
    return next(form for form in forms if form.action == (action or address))
