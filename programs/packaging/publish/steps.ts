export { index } from './index';
export { installable } from './installable';
export { compareWithPublished } from './published-bytes';
