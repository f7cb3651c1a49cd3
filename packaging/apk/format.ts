import { posix } from 'node:path';
import { packageArchitecture } from '../../recipes/format/platform';
import { apkRules } from '../../recipes/package-formats/apk';
import { publishedState } from '../../roots/apk/install';
import { findPublished } from '../../roots/apk/published';
import { SIGNING_SECRET } from '../contract/names';
import type { PackageFormat } from '../format';
import { claimOfAddress } from '../repository';
import { checkApk, readPublicKey } from './checks';
import { pack, packTogether } from './pack';
import { apkRepository } from './repository';

/**
 * The folder in which earlier output is looked for. It is melange's default, because a frontend is not told the
 * client's output folder.
 */
const USUAL_OUTPUT = 'packages';

export const apk: PackageFormat = {
  ...apkRules,
  signingSecret: SIGNING_SECRET,
  check: checkApk,
  readKey: readPublicKey,
  pack,
  packTogether,
  repository: apkRepository,
  claimsOf: (distribution) => claimOfAddress(distribution.apk?.published),
  earlierOutput({ distribution, platforms: { target } }) {
    const { published, repositories = [] } = distribution.apk ?? {};
    const isNamed = published !== undefined || repositories.some(({ location }) => location === USUAL_OUTPUT);
    return isNamed
      ? undefined
      : { folder: posix.join(USUAL_OUTPUT, distribution.folder ?? '', packageArchitecture(target)), ending: '.apk' };
  },
  findPublished,
  unpack: publishedState,
};
