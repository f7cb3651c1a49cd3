// The parser of Handlebars without its runtime. It has no types of its own.
declare module 'handlebars/dist/cjs/handlebars/compiler/base' {
  export { parse } from 'handlebars';
}
