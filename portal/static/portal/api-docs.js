const docs = document.getElementById("docs");
// Without a null validator, Swagger UI would send the schema's address to a service of its own.
SwaggerUIBundle({ url: docs.dataset.schema, domNode: docs, deepLinking: true, validatorUrl: null });
