// Says whether a set of packages is a valid answer for a generated repository. It shares no code with the search.
import assert from 'node:assert/strict';
import { parseConstraint } from '../../lib/apk/constraint';
import { labelOf, parseRecord, supplies } from '../../lib/apk/entry';
import { indexesOf } from './apk-universe';

function packagesOf(universe) {
  return indexesOf(universe).flatMap((text, repository) =>
    text
      .split('\n\n')
      .filter(Boolean)
      .map(parseRecord)
      .map((entry) => ({
        ...entry,
        isTagged: repository === 2,
        needs: entry.depends.map(parseConstraint),
        names: [`${entry.name}=${entry.version}`, ...entry.provides].map(parseConstraint),
      })),
  );
}

const clash = (a, b) =>
  a.names.some((one) => b.names.some((other) => one.name === other.name && (one.version || other.version)));

/** The first rule that the set breaks, if any. */
function faultOf(set, requests, policy) {
  const meeting = (need) => set.filter((pkg) => supplies(pkg, need, policy));
  for (const owner of [{ needs: requests }, ...set]) {
    for (const need of owner.needs) {
      const found = meeting(need).filter((pkg) => !need.isConflict || pkg !== owner);
      if (found.length > 0 === need.isConflict) return `${need.text} is not met`;
    }
  }
  if (set.some((a) => set.some((b) => a !== b && clash(a, b)))) return 'a name with a version has two providers';

  const reach = (needs, starts) => {
    const brought = (need) => (need.isConflict ? [] : meeting(need));
    const reached = new Set([...starts, ...needs.flatMap(brought)]);
    for (const pkg of reached) for (const next of pkg.needs.flatMap(brought)) reached.add(next);
    return reached;
  };
  const triggered = set.filter(({ installIf }) =>
    installIf?.every((word) => meeting(parseConstraint(word)).length > 0),
  );
  const isChoosable = (pkg, need) =>
    policy === 'apko' || pkg.priority || pkg.names.some(({ name, version }) => name === need.name && version);
  const isCalledFor = (pkg) =>
    [requests, ...set.filter((other) => other !== pkg).map(({ needs }) => needs)]
      .flat()
      .some((need) => !need.isConflict && meeting(need).includes(pkg) && isChoosable(pkg, need));
  if (reach(requests, triggered).size < set.length || !set.every((pkg) => triggered.includes(pkg) || isCalledFor(pkg)))
    return 'nothing calls for a package';
  const tagged = requests.filter(({ tag, isConflict }) => tag && !isConflict);
  const allowed = reach(tagged, tagged.length > 0 ? triggered : []);
  return set.some((pkg) => pkg.isTagged && !allowed.has(pkg)) ? 'no request with the tag needs a package' : undefined;
}

export function assertValid(universe, answer, policy = 'apk') {
  assert.notEqual(answer, 'fails', JSON.stringify(universe));
  const set = packagesOf(universe).filter((pkg) => answer.split(' ').includes(labelOf(pkg)));
  assert.equal(
    faultOf(set, universe.world.map(parseConstraint), policy),
    undefined,
    JSON.stringify({ answer, universe }),
  );
}

/** Tries every set that has one version of a name at most. `install_if` never makes a request possible, so it is left out. */
export function bruteForce(universe, policy) {
  const requests = universe.world.map(parseConstraint);
  const packages = packagesOf(universe).map((pkg) => ({ ...pkg, installIf: undefined }));
  const extend = (set, from) => {
    if (!faultOf(set, requests, policy)) return set.map(labelOf);
    for (const [offset, pkg] of packages.slice(from).entries()) {
      const found = set.some((other) => clash(pkg, other)) ? undefined : extend([...set, pkg], from + offset + 1);
      if (found) return found;
    }
    return undefined;
  };
  return extend([], 0);
}
