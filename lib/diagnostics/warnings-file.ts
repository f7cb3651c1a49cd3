/** The file in which a build step leaves its warnings for the frontend. */
export const WARNINGS_FILE = 'warnings.json';
