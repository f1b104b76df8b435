import { OWN_PAGE } from "./server.js";

SwaggerUIBundle({
  url: "openapi.json",
  dom_id: "#docs",
  validatorUrl: null, // by default it would send the address to a public validator
  requestInterceptor: (request) => ({ ...request, headers: { ...request.headers, ...OWN_PAGE } }),
});
