// A button with data-busy says so while its form is on its way, and cannot be pressed twice.

document.addEventListener("submit", ({ submitter: button }) => {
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
