export { debIndex } from './deb/index';
export { debPack } from './deb/pack';
export { rpmPack } from './rpm/pack';
export { rpmIndex, rpmJoin, rpmSign } from './rpm/repository';
export { unpack } from './unpack';
