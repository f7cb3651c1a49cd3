export { debPack } from './deb/pack';
export { rpmPack } from './rpm/pack';
export { rpmJoin, rpmSign } from './rpm/repository';
export { unpack } from './unpack';
