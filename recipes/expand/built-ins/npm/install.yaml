description: Install an npm project into /rootfs, with its commands and the dependencies that it runs with
inputs:
  dir:
    description: The folder that has package-lock.json
    default: .
  prefix:
    description: The project goes into its lib/node_modules folder, and commands into its bin folder
    default: /usr
needs:
  install: [npm]
  deb: [npm]
  rpm: [npm, tar, gzip]
steps:
  - workdir: "{{inputs.dir}}"
    install:
      - |
        prefix=/rootfs{{quote inputs.prefix}}
        home=$prefix/lib/node_modules/$(node -p 'require("./package.json").name')
        case $ARCH in
          x86_64) cpu=x64 ;; aarch64) cpu=arm64 ;; i686) cpu=ia32 ;; armv*) cpu=arm ;; powerpc64*) cpu=ppc64 ;;
          loongarch64) cpu=loong64 ;; *) cpu=$ARCH ;;
        esac
        packed=$(mktemp -d)
        npm pack --ignore-scripts --silent --pack-destination "$packed"
        mkdir -p "$home" "$prefix/bin"
        tar -xzf "$packed"/*.tgz --strip-components=1 --no-same-owner -C "$home"
        if [ "$cpu" = "$(node -p process.arch)" ]; then
          npm prune --omit=dev --ignore-scripts --no-save
        else
          npm ci --omit=dev --ignore-scripts --cpu="$cpu"
        fi
        rm -rf node_modules/.package-lock.json node_modules/.cache
        [ ! -d node_modules ] || cp -RP node_modules "$home"
        node - "$home" "$prefix/bin" <<'END'
        const fs = require('fs'), path = require('path'), [home, bin] = process.argv.slice(2);
        const read = (file) => JSON.parse(fs.readFileSync(file, 'utf8'));
        const lock = read(fs.existsSync('npm-shrinkwrap.json') ? 'npm-shrinkwrap.json' : 'package-lock.json');
        // node_modules has only links to the workspaces.
        for (const [key, { link, resolved }] of Object.entries(lock.packages)) {
          if (!link || !resolved || !fs.existsSync(key)) continue;
          const isOutside = resolved.startsWith('..');
          if (isOutside) fs.unlinkSync(path.join(home, key));
          fs.cpSync(resolved, path.join(home, isOutside ? key : resolved), { recursive: true, verbatimSymlinks: true });
        }
        const { name, bin: commands = {} } = read('package.json');
        for (const [command, file] of typeof commands === 'string' ? [[name, commands]] : Object.entries(commands)) {
          fs.chmodSync(path.join(home, file), 0o755);
          fs.symlinkSync(path.relative(bin, path.join(home, file)), path.join(bin, path.basename(command)));
        }
        END
