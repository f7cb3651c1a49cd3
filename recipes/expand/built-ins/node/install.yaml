description: Install a project that pnpm or Yarn has built into /rootfs, with its commands and the dependencies that it runs with
inputs:
  dir:
    description: The folder that has the lock file
    default: .
  package:
    description: The folder of the workspace's member to install, under dir
    default: .
  prefix:
    description: The project goes into its lib/node_modules folder, and commands into its bin folder
    default: /usr
needs:
  install: [npm]
  deb: [npm]
  rpm: [npm]
steps:
  - workdir: "{{inputs.dir}}"
    install:
      - |
        case $ARCH in
          x86_64) cpu=x64 ;; aarch64) cpu=arm64 ;; i686) cpu=ia32 ;; armv*) cpu=arm ;; powerpc64*) cpu=ppc64 ;;
          loongarch64) cpu=loong64 ;; *) cpu=$ARCH ;;
        esac
        node - {{quote inputs.package}} /rootfs{{quote inputs.prefix}} "$cpu" <<'END'
        const { execFileSync } = require('child_process'), fs = require('fs'), path = require('path');
        const [member, prefix, cpu] = process.argv.slice(2), top = process.cwd();
        const manifestOf = (folder) => JSON.parse(fs.readFileSync(`${folder}/package.json`, 'utf8').replace(/^\ufeff/, ''));
        const main = fs.realpathSync(member), { name, bin: commands = {} } = manifestOf(main);
        const home = `${prefix}/lib/node_modules/${name}`;
        function placeOf(file) {
          if (path.relative(top, file).startsWith('..')) throw new Error(`${file} is needed, and is outside ${top}`);
          const place = path.join(home, path.relative(top, file));
          fs.mkdirSync(path.dirname(place), { recursive: true });
          return place;
        }
        const copy = (file) => fs.cpSync(file, placeOf(file), { recursive: true, verbatimSymlinks: true });
        const link = (file) => fs.lstatSync(placeOf(file), { throwIfNoEntry: false }) ||
          fs.symlinkSync(path.relative(path.dirname(file), fs.realpathSync(file)) || '.', placeOf(file));
        const allows = (list, value) => [list ?? []].flat().length === 0 || [list].flat().some((one) =>
          one === value || one === 'any' || (one.startsWith('!') && ![list].flat().includes(`!${value}`)));

        // npm says which files a project would publish. Some of its releases run scripts for that, so it sees none.
        function publishedFilesOf(folder) {
          const file = `${folder}/package.json`, written = fs.readFileSync(file);
          fs.writeFileSync(file, JSON.stringify({ version: '0.0.0', ...manifestOf(folder), scripts: {}, devEngines: undefined }));
          const listing = execFileSync('npm', ['pack', '--dry-run', '--json', '--ignore-scripts', '--workspaces=false', '--cache=/tmp/pkgsmith-pack'],
            { cwd: folder, maxBuffer: 2 ** 30 });
          fs.writeFileSync(file, written);
          fs.rmSync('/tmp/pkgsmith-pack', { recursive: true, force: true });
          return Object.values(JSON.parse(listing))[0].files.map((one) => path.join(folder, one.path));
        }

        // Each needed package is found as Node finds it, and keeps its place, so the installed layout resolves alike.
        const needed = new Set([main]);
        for (const folder of needed) {
          const manifest = manifestOf(folder), isOwn = !folder.includes('/node_modules/');
          if (isOwn) for (const file of publishedFilesOf(folder)) copy(file);
          else for (const entry of fs.readdirSync(folder)) if (entry !== 'node_modules') copy(`${folder}/${entry}`);
          const { dependencies, optionalDependencies = {}, peerDependencies, peerDependenciesMeta = {} } = manifest;
          for (const other of Object.keys({ ...dependencies, ...optionalDependencies, ...peerDependencies })) {
            let above = folder;
            while (above !== '/' && !fs.existsSync(`${above}/node_modules/${other}/package.json`)) above = path.dirname(above);
            const found = `${above}/node_modules/${other}`, isRequired = dependencies?.[other] && !optionalDependencies[other];
            if (above === '/' && isRequired) throw new Error(`${manifest.name} needs ${other}, which is not installed`);
            // An optional peer is usually there only because the development tools need it.
            if (above === '/' || (!isRequired && peerDependenciesMeta[other]?.optional)) continue;
            if (!isRequired && !(allows(manifestOf(found).cpu, cpu) && allows(manifestOf(found).os, 'linux'))) continue;
            needed.add(fs.realpathSync(found));
            if (fs.realpathSync(found) !== found) link(found);
          }
        }
        // pnpm keeps these links for packages that use a dependency without declaring it.
        const hoisted = `${top}/node_modules/.pnpm/node_modules`;
        const entriesOf = (folder) => fs.readdirSync(folder).map((entry) => `${folder}/${entry}`);
        for (const entry of fs.existsSync(hoisted) ? entriesOf(hoisted) : [])
          for (const file of path.basename(entry).startsWith('@') ? entriesOf(entry) : [entry])
            if (fs.existsSync(file) && needed.has(fs.realpathSync(file))) link(file);

        fs.mkdirSync(`${prefix}/bin`, { recursive: true });
        for (const [command, file] of typeof commands === 'string' ? [[name, commands]] : Object.entries(commands)) {
          const program = placeOf(path.join(main, file));
          if (!fs.existsSync(program)) throw new Error(`the command ${command} is ${file}, which the build has not made`);
          fs.chmodSync(program, 0o755);
          fs.symlinkSync(path.relative(`${prefix}/bin`, program), `${prefix}/bin/${path.basename(command)}`);
        }
        END
