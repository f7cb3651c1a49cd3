// The key `image`: how a container starts, and which packages and files NAME/image has.
import { quoted } from '../../lib/diagnostics/diagnostics';
import { scopedList } from './distribution';
import { defaulted, flag, list, map, optional, record, refined, text, type ValueOf, wholeNumber } from './shape';
import { environment } from './step';

const portShape = refined(text, (written, diagnostics) => {
  const [, port = '0', protocol = 'tcp'] = /^(\d{1,5})(?:\/(tcp|udp|sctp))?$/.exec(written.value) ?? [];
  return Number(port) > 0 && Number(port) < 2 ** 16
    ? `${Number(port)}/${protocol}`
    : diagnostics.error('BadValue', `expected a port such as 8080 or 53/udp, found ${quoted(written.value)}`, written);
});

const volumeShape = refined(text, (path, diagnostics) =>
  /^\/./.test(path.value)
    ? path
    : diagnostics.error('BadValue', `a volume is a path such as /var/lib/beacon, unlike ${quoted(path.value)}`, path),
);

const SIGNAL =
  /^(SIG(HUP|INT|QUIT|ILL|TRAP|ABRT|BUS|FPE|KILL|USR[12]|SEGV|PIPE|ALRM|TERM|CHLD|CONT|STOP|TSTP|TTIN|TTOU|URG|XCPU|XFSZ|VTALRM|PROF|WINCH|IO|PWR|SYS|RTMIN(\+\d\d?)?|RTMAX(-\d\d?)?)|[1-9]\d?)$/;

const signalShape = refined(text, (signal, diagnostics) =>
  SIGNAL.test(signal.value)
    ? signal
    : diagnostics.error('BadValue', `expected a signal such as SIGINT, found ${quoted(signal.value)}`, signal),
);

const MILLISECONDS: Readonly<Record<string, number>> = { ms: 1, s: 1000, m: 60_000, h: 3_600_000 };

/** Reads a duration as nanoseconds, which is the unit of an image's configuration. */
const durationShape = refined(text, (written, diagnostics, key) => {
  const parts = /^(\d{1,5}(ms|s|m|h))+$/.test(written.value) ? [...written.value.matchAll(/(\d+)(\D+)/g)] : [];
  const nanoseconds = parts.reduce(
    (sum, [, count, unit = '']) => sum + Number(count) * (MILLISECONDS[unit] ?? 0) * 1e6,
    0,
  );
  return nanoseconds > 0 && Number.isSafeInteger(nanoseconds)
    ? nanoseconds
    : diagnostics.error(
        'BadValue',
        `${key}: expected a duration such as 30s or 1m30s, found ${quoted(written.value)}`,
        written,
      );
});

const writtenHealthcheck = record('a health check', {
  command: list(text, 'The program that checks the container, and its arguments. No shell runs it.'),
  interval: optional(durationShape, 'The time between two checks.'),
  timeout: optional(durationShape, 'The time that one check may take.'),
  startPeriod: optional(durationShape, 'The time after the start in which a failed check does not count.'),
  retries: optional(wholeNumber, 'How many checks in a row must fail before the container is unhealthy.'),
});

const healthcheckShape = refined(writtenHealthcheck, (check, diagnostics) =>
  check.command.length > 0 ? check : diagnostics.error('MissingKey', 'a health check needs "command"', check.at),
);

const annotationShape = refined(text, (value, diagnostics, key) =>
  /^[\w./-]+$/.test(key)
    ? value
    : diagnostics.error(
        'BadValue',
        `an annotation's name has letters, digits and . _ / -, unlike ${quoted(key)}`,
        value.at,
      ),
);

const patternShape = refined(text, (pattern, diagnostics, key) =>
  /[^/.]/.test(pattern.value)
    ? pattern
    : diagnostics.error('BadValue', `${key}: expected a pattern such as usr/lib/*/gconv`, pattern.at),
);

/** The keys that only NAME/image reads. */
const contentFields = {
  packages: scopedList(
    'More packages for NAME/image: a list, or a mapping from "all", formats and distributions to lists.',
  ),
  without: list(text, 'Packages that NAME/image leaves out, although another package depends on them.'),
  drop: list(
    patternShape,
    'Patterns for files that NAME/image leaves out, beside manuals, documents, locales and caches.',
  ),
  keep: list(patternShape, 'Patterns for files that NAME/image has, although they would be dropped.'),
  scripts: defaulted(flag, true, "Whether the packages' scripts run. Without them, no emulator is needed."),
};

export const imageShape = record('image', {
  ...contentFields,
  entrypoint: list(text, 'The program that a container starts, and its first arguments.'),
  cmd: list(text, 'The default arguments.'),
  env: environment('Environment variables.'),
  user: optional(text, 'The user, or user:group.'),
  workdir: optional(text, 'The working directory.'),
  labels: map(text, "Labels, which win over the Pkgfile's."),
  ports: list(portShape, 'The ports that a container listens on, such as 8080 or 53/udp.'),
  volumes: list(volumeShape, 'The folders whose content outlives a container.'),
  stopSignal: optional(signalShape, 'The signal that stops a container. Default: SIGTERM'),
  healthcheck: optional(healthcheckShape, 'How Docker checks that a container works.'),
  annotations: map(annotationShape, "Annotations of the image's manifest."),
});

export type ImageSection = ValueOf<typeof imageShape>;

/** Whether an `image` section has a key that only NAME/image reads, and so shows that the recipe is meant for that target. */
export const describesContent = (image: ImageSection | undefined): boolean =>
  Object.keys(contentFields).some((key) => image?.given.has(key as keyof typeof contentFields));
