/** The words of all values of a setting in a systemd unit. `key` is a regular expression, such as `User`. */
export const settingOf = (unit: string, key: string): string[] =>
  Array.from(unit.matchAll(new RegExp(`^${key} *=(.*)$`, 'gm')), ([, value = '']) => value.trim().split(/\s+/)).flat();

/** Whether systemd makes the unit's account itself, for as long as the unit runs. */
export const hasDynamicUser = (unit: string): boolean => /^DynamicUser *= *(yes|true|on|1)/m.test(unit);

/** Whether a setting still has a placeholder such as `@sbindir@`, which the project's build is meant to fill in. */
export const hasPlaceholder = (unit: string): boolean => /^\w+ *=.*@\w+@/m.test(unit);
