// Starts Swagger UI, which draws the API's reference from its schema.

const reference = document.getElementById("reference");
const dark = matchMedia("(prefers-color-scheme: dark)");
const followScheme = () => document.documentElement.classList.toggle("dark-mode", dark.matches);

dark.addEventListener("change", followScheme);
followScheme();

// What a depositor needs comes first. The rest keeps its order.
const FIRST = ["deposits", "uploads", "packages", "recalls"];
const rank = (tag) => (FIRST.includes(tag) ? FIRST.indexOf(tag) : FIRST.length);

SwaggerUIBundle({
  domNode: reference,
  url: reference.dataset.schema,
  defaultModelsExpandDepth: -1,
  tagsSorter: (one, other) => rank(one) - rank(other),
  validatorUrl: null, // it would send the schema to another host
});
