// Follows the needs of an image's programs: their loaders, libraries and interpreters.
import { posix } from 'node:path';
import { type FileEntry, modeOf, readPart } from '../../lib/io/files';
import type { PackagingWarning } from '../../packaging/contract/specs';
import { placeOfSetting, type SmallImageSpecs } from '../../roots/small-image/specs';
import { readElf } from '../packaging/elf/linkage';
import { isProgramPath } from '../packaging/scan/interpreters';
import { interpreterOf, LONGEST_SHEBANG, parseShebang } from '../packaging/scan/scan';
import type { Resolved } from './root-listing';
import { Selection } from './selection';

interface Need {
  readonly name: string;
  /** The paths at which it is looked for, in order. */
  readonly places: readonly string[];
  readonly isLibrary?: boolean;
}

/** Finds all entries of an image: those of its packages, and those that its programs need of the root's other packages. */
export class NeedFollower {
  readonly kept = new Set<FileEntry>();
  /** The packages that the image has files of. */
  readonly packages = new Set<string>();
  readonly errors: PackagingWarning[] = [];
  /** The programs that must be able to run. The scripts of other packages may lack their interpreters. */
  private readonly started = new Set<FileEntry>();

  constructor(
    private readonly selection: Selection,
    private readonly spec: SmallImageSpecs['top'],
    private readonly libraryFolders: readonly string[],
  ) {
    for (const name of spec.packages) this.addPackage(name);
    for (const [index, command] of spec.commands.entries()) {
      const found = this.find(this.commandNeed(command));
      const place = placeOfSetting(spec, 'commands', index);
      if (!found?.entry.stat.isFile() || !(modeOf(found.entry) & 0o111)) {
        this.report(`the image has no program ${command}`, place);
        continue;
      }
      this.start(found, 'the container', command);
      if (found.entry.stat.uid === 0n && !(modeOf(found.entry) & 0o011) && !/^(root|0|)(:|$)/.test(spec.user ?? ''))
        this.report(`only root may run /${found.entry.path}, and the image's user is ${spec.user}`, place);
    }
    for (const matcher of selection.keepMatchers) this.addFromOtherPackages(matcher);
    // Entries are added to the set during the loop, which then visits them too.
    for (const entry of this.kept) this.follow(entry);
  }

  private addPackage(name: string): void {
    this.packages.add(name);
    for (const entry of this.selection.ofPackage(name)) this.kept.add(entry);
  }

  /** A pattern of `keep` that matches no file of the image's packages takes its files from the root's other packages. */
  private addFromOtherPackages(matcher: (path: string) => boolean): void {
    const matches = [...this.selection.owners].filter(
      ([{ path, stat }]) => !stat.isDirectory() && Selection.matches(matcher, path),
    );
    if (matches.some(([entry]) => this.kept.has(entry))) return;
    for (const [entry, owner] of matches) {
      this.kept.add(entry);
      this.packages.add(owner);
    }
  }

  private commandNeed(name: string): Need {
    const { workdir, searchPath } = this.spec;
    const folders = name.includes('/') ? [workdir] : searchPath.split(':');
    return { name, places: folders.map((folder) => posix.resolve(workdir, folder, name)) };
  }

  /**
   * Finds a needed file on its search path. A copy that the image already has wins over an earlier one that only the
   * root has, because the loader in the image would find that copy.
   */
  private find({ places }: Need): Resolved | undefined {
    const all = places.flatMap((place) => this.selection.root.resolve(place) ?? []);
    return all.find(({ entry }) => this.kept.has(entry)) ?? all[0];
  }

  private needsOf({ path, full, stat }: FileEntry): Need[] {
    const isExecutable = (stat.mode & 0o111n) !== 0n;
    if (!stat.isFile() || !(isExecutable || /\.(so|node)(\.|$)/.test(path))) return [];
    const elf = readElf(full);
    if (elf) {
      const own = elf.runpath.map((folder) => folder.replace(/\$(ORIGIN|\{ORIGIN\})/, `/${posix.dirname(path)}`));
      const libraries = elf.needed.map((name) => ({
        name,
        places: name.includes('/') ? [name] : [...own, ...this.libraryFolders].map((folder) => `${folder}/${name}`),
        isLibrary: true,
      }));
      return [
        ...(elf.interpreter ? [{ name: elf.interpreter, places: [elf.interpreter], isLibrary: true }] : []),
        ...libraries,
      ];
    }
    const head = isExecutable ? readPart(full, 0, LONGEST_SHEBANG).toString() : '';
    const [direct, shebang] = [/^#!\s*(\S+)/.exec(head)?.[1], parseShebang(head)];
    return direct && shebang
      ? [...new Set([direct, interpreterOf(shebang)])].map((name) => this.commandNeed(name))
      : [];
  }

  private start(found: Resolved, user: string, name: string): void {
    const isNew = !this.started.has(found.entry);
    this.started.add(found.entry);
    this.take(found, user, name);
    if (isNew && this.kept.has(found.entry)) this.follow(found.entry);
  }

  private follow(entry: FileEntry): void {
    const owner = this.selection.owners.get(entry) ?? '';
    const mustRun = this.started.has(entry) || (this.spec.fromTree.includes(owner) && isProgramPath(entry.path));
    for (const need of this.needsOf(entry)) {
      const [found, user] = [this.find(need), `/${entry.path}`];
      const isInKeptPackage = found && this.packages.has(this.selection.owners.get(found.entry) ?? '');
      if (found && !need.isLibrary && mustRun) this.start(found, user, need.name);
      else if (found && (need.isLibrary || isInKeptPackage)) this.take(found, user, need.name);
      else if (!found && !need.isLibrary && this.started.has(entry))
        this.report(`${user} needs ${need.name}, which no package has; add one to "image.packages"`, 0);
    }
  }

  /** Adds a needed file with its package, or reports that the recipe has left it out. */
  private take({ hops }: Resolved, user: string, name: string): void {
    const { selection, spec } = this;
    for (const hop of hops.filter((one) => !this.kept.has(one))) {
      const [cause, owner] = [selection.causeOfDrop(hop), selection.owners.get(hop)];
      const needs = `${user} needs ${name}`;
      const excluded = spec.without.indexOf(owner ?? '');
      if (typeof cause === 'number')
        return this.report(`${needs}, and this pattern drops /${hop.path}`, placeOfSetting(spec, 'drop', cause));
      if (cause) return this.report(`${needs}, and /${hop.path} is dropped by default; list it under "keep"`, 0);
      if (excluded >= 0)
        return this.report(`${needs}, and /${hop.path} belongs to ${owner}`, placeOfSetting(spec, 'without', excluded));
      this.kept.add(hop);
      // `env` only starts another program, which is no reason to take all of coreutils.
      if (owner && posix.basename(hop.path) !== 'env') this.addPackage(owner);
      else if (owner) this.packages.add(owner);
    }
  }

  private report(message: string, place: number): void {
    if (!this.errors.some((error) => error.message === message)) this.errors.push({ message, place });
  }
}
