import type { PackageInfo } from '../../lib/apk/package-info';

/**
 * Blanks the descriptive fields of an APK, which no build depends on, so that editing them does not rerun any build.
 */
export const infoWithoutDescription = (info: PackageInfo): PackageInfo => ({
  ...info,
  pkgdesc: info.pkgname,
  url: undefined,
  commit: undefined,
  maintainer: undefined,
  builddate: 0,
});
