// The way through this folder, in order: read a tree, render its packages, then plan a target or inspect them all.
export { readVisibleTree } from './load/ignore-file';
export { Catalogs } from './catalog';
export { type Plan, planTarget } from './plan/plan';
export { inspectTree } from './plan/inspect';
