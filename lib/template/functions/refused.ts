const REASONS = {
  'its result is random':
    'randAlphaNum randAlpha randAscii randNumeric randBytes randInt uuidv4 shuffle bcrypt htpasswd encryptAES',
  'it depends on the clock or the time zone':
    'now ago date dateInZone date_in_zone dateModify date_modify mustDateModify must_date_modify htmlDate htmlDateInZone toDate mustToDate unixEpoch',
  'it generates a key, which would be stored in the build graph': 'genPrivateKey derivePassword',
  'it handles certificates and their keys, which would be stored in the build graph':
    'genCA genCAWithKey genSelfSignedCert genSelfSignedCertWithKey genSignedCert genSignedCertWithKey buildCustomCert',
  'it reads the environment; pass a --build-arg': 'env expandenv',
  'it uses the network': 'getHostByName',
};

/** Sprig's functions that would make a build unrepeatable or leak a secret, and why. */
export const REFUSED: ReadonlyMap<string, string> = new Map(
  Object.entries(REASONS).flatMap(([reason, names]) => names.split(' ').map((name) => [name, reason] as const)),
);
