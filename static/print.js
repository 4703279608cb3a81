// A Print button is shown only where it can work. It applies the filters first if they were changed.

const filtersIn = (query) =>
  String(new URLSearchParams([...query].filter(([name, value]) => value && name !== "page").sort()));

for (const button of document.querySelectorAll("[data-print]")) {
  button.hidden = false;
  button.addEventListener("click", () => {
    const shown = filtersIn(new FormData(button.form));
    if (shown === filtersIn(new URLSearchParams(location.search))) window.print();
    else if (button.form.reportValidity()) location.assign(`${button.form.action}?${shown}#print`);
  });
}

if (location.hash === "#print") {
  history.replaceState(null, "", location.pathname + location.search); // so a reload does not print
  if (!document.querySelector(".errorlist")) window.print();
}
