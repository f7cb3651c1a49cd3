import type { PackageInfo } from '../../lib/apk/package-info';

/** Leaves out the fields of an APK that no build depends on, so that editing them reruns none. */
export const infoWithoutDescription = (info: PackageInfo): PackageInfo => ({
  ...info,
  pkgdesc: info.pkgname,
  url: undefined,
  commit: undefined,
  maintainer: undefined,
  builddate: 0,
});
