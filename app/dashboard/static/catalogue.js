// What the service can estimate. Every view reads its laws, processes and measurements from here.

export const catalogue = {};

/** Asked for once, before the first view is shown. */
export async function loadCatalogue(api) {
  if (!catalogue.errors) Object.assign(catalogue, await api.get("models"));
}

export const labelOf = (list, name) => catalogue[list].find((each) => each.name === name)?.label;
/** The columns that measurements read. */
export const inputs = () => catalogue.measurements.flatMap((each) => each.inputs);
/** The names of the measurements whose every column passes the test. The range does without the open. */
export const measurementsWith = (hasColumn) => catalogue.measurements.filter((each) => each.inputs.every(({ name }) => name === "open" || hasColumn(name))).map((each) => each.name);
