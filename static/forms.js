// A form on its way is not sent again. The server would ignore the repeat, but the browser would
// drop the first answer, which may hold a secret. A button with data-busy also says that it waits.

const DOUBLE_CLICK = 2000; // milliseconds; after this, someone who stopped the page can try again
const sentAt = new WeakMap();

document.addEventListener("submit", (event) => {
  const { target: form, submitter: button, timeStamp: now } = event;
  const method = button?.getAttribute("formmethod") ?? form.getAttribute("method");
  if (method === "post" && !event.defaultPrevented) {
    if (now - sentAt.get(form) < DOUBLE_CLICK) return event.preventDefault();
    sentAt.set(form, now);
    window.addEventListener("pageshow", () => sentAt.delete(form), { once: true });
  }
  if (!button?.dataset.busy) return;
  const label = [...button.childNodes];
  button.disabled = true;
  button.textContent = button.dataset.busy;
  // The Back button can bring the page back just as it was left.
  const restore = () => {
    button.disabled = false;
    button.replaceChildren(...label);
  };
  window.addEventListener("pageshow", restore, { once: true });
});
