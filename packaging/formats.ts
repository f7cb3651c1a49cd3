import { apk } from './apk/format';
import type { PackageFormat } from './format';

/** A target that writes no repository takes its published packages from the first format. */
export const FORMATS: readonly [PackageFormat, ...PackageFormat[]] = [apk];
