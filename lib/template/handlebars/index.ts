/** Handlebars is loaded on first use, because most builds have only Go templates. */
export const loadHandlebars = (): typeof import('./render') => require('./render') as typeof import('./render');
