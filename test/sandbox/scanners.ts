// Syft, Trivy and Grype from conda-forge, and a small vulnerability database for the last two.
import { mkdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { cached, run } from './host';

const SCANNERS = ['syft=1.44', 'grype=0.110', 'trivy'];

/** The path of a scanner. micromamba must be on PATH. */
export function scanner(name: string): string {
  const folder = cached('scanners', SCANNERS.join(), (draft) => {
    run('micromamba', [
      'create',
      '--yes',
      '--quiet',
      '--prefix',
      join(draft, 'env'),
      '--channel',
      'conda-forge',
      ...SCANNERS,
    ]);
  });
  return join(folder, 'env/bin', name);
}

/** A made-up fault in every version of a package before 99. The package is a source package of Debian 12, or one of PyPI. */
export interface Advisory {
  readonly id: string;
  readonly ecosystem: 'deb' | 'python';
  readonly name: string;
}

/** Writes nested JSON objects as the buckets of a bbolt file. A text is a value. */
const BOLT_WRITER = `package main
import ("encoding/json"; "os"; bolt "go.etcd.io/bbolt")
func fill(create func([]byte) (*bolt.Bucket, error), bucket *bolt.Bucket, entries map[string]any) {
	for key, value := range entries {
		if text, isText := value.(string); isText { bucket.Put([]byte(key), []byte(text)); continue }
		inner, _ := create([]byte(key))
		fill(inner.CreateBucket, inner, value.(map[string]any))
	}
}
func main() {
	var entries map[string]any
	json.NewDecoder(os.Stdin).Decode(&entries)
	db, _ := bolt.Open(os.Args[1], 0o644, nil)
	db.Update(func(tx *bolt.Tx) error { fill(tx.CreateBucket, nil, entries); return nil })
	db.Close()
}
`;

const SQLITE_WRITER = 'import sqlite3, sys; sqlite3.connect(sys.argv[1]).executescript(sys.stdin.read())';

/** Fills Trivy's cache folder. */
export function writeTrivyDatabase(folder: string, advisories: readonly Advisory[]): void {
  const writer = cached('bolt-writer', BOLT_WRITER, (draft) => {
    writeFileSync(join(draft, 'main.go'), BOLT_WRITER);
    writeFileSync(join(draft, 'go.mod'), 'module writer\ngo 1.23\nrequire go.etcd.io/bbolt v1.4.3\n');
    run('go', ['build', '-mod=mod', '-o', 'writer'], { cwd: draft });
  });
  const bucketOf = (ecosystem: string, value: object): object =>
    Object.fromEntries(
      advisories
        .filter((one) => one.ecosystem === ecosystem)
        .map(({ id, name }) => [name, { [id]: JSON.stringify(value) }]),
    );
  const buckets = {
    'debian 12': bucketOf('deb', { FixedVersion: '99:99' }),
    'pip::Test': bucketOf('python', { VulnerableVersions: ['<99'] }),
    vulnerability: Object.fromEntries(advisories.map(({ id }) => [id, '{"Severity":"HIGH"}'])),
  };
  mkdirSync(join(folder, 'db'), { recursive: true });
  run(join(writer, 'writer'), [join(folder, 'db/trivy.db')], { input: JSON.stringify(buckets), stdio: 'pipe' });
  writeFileSync(join(folder, 'db/metadata.json'), JSON.stringify({ Version: 2, NextUpdate: '2200-01-01T00:00:00Z' }));
  // Trivy reads no Java archive without its index of Maven Central, which may be empty.
  const javaIndex = `
    create table artifacts (id integer primary key, group_id text, artifact_id text);
    create table indices (artifact_id integer, version text, sha1 blob, archive_type text);`;
  mkdirSync(join(folder, 'java-db'));
  run('python3', ['-c', SQLITE_WRITER, join(folder, 'java-db/trivy-java.db')], { input: javaIndex, stdio: 'pipe' });
  writeFileSync(join(folder, 'java-db/metadata.json'), JSON.stringify({ Version: 1 }));
}

/** Writes a file for `grype db import`, which adds the tables that the file lacks. */
export function writeGrypeDatabase(path: string, advisories: readonly Advisory[]): void {
  const rows = advisories.map(({ id, ecosystem, name }, index) => {
    const range = { version: { type: ecosystem, constraint: ecosystem === 'deb' ? '< 99:99' : '< 99' } };
    return `insert into blobs values (${2 * index + 1}, '{"id":"${id}"}'), (${2 * index + 2}, '${JSON.stringify({ ranges: [range] })}');
      insert into vulnerability_handles values (${index + 1}, '${id}', 'active', '${ecosystem === 'deb' ? 'debian' : 'github'}', ${2 * index + 1});
      insert into packages values (${index + 1}, '${ecosystem}', '${name}');
      insert into affected_package_handles values (${index + 1}, ${index + 1}, ${ecosystem === 'deb' ? 1 : 'null'}, ${index + 1}, ${2 * index + 2});`;
  });
  const script = `
    create table db_metadata (build_timestamp datetime not null, model integer not null, revision integer not null, addition integer not null);
    insert into db_metadata values (datetime('now'), 6, 1, 0);
    create table providers (id text, primary key (id));
    insert into providers values ('debian'), ('github');
    create table operating_systems (id integer primary key, name text, release_id text, major_version text, minor_version text, label_version text, codename text, channel text);
    insert into operating_systems values (1, 'debian', 'debian', '12', '', '', 'bookworm', '');
    create table blobs (id integer primary key, value text not null);
    create table vulnerability_handles (id integer primary key, name text not null, status text not null, provider_id text not null, blob_id integer);
    create table packages (id integer primary key, ecosystem text, name text);
    create table affected_package_handles (id integer primary key, vulnerability_id integer not null, operating_system_id integer, package_id integer, blob_id integer);
    ${rows.join('\n')}`;
  run('python3', ['-c', SQLITE_WRITER, path], { input: script, stdio: 'pipe' });
}
