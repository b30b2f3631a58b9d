function required(name: string): string {
  const url = process.env[name];
  if (!url) {
    throw new Error(`${name} is not set. WebClientsIT starts the servers and runs these tests: see .ci/web.`);
  }
  return url;
}

/** The page and its services. It allows no other origin. */
export const serverUrl = required("SERVER_URL");

/** An echo service that allows the page's origin. */
export const otherOriginUrl = required("OTHER_ORIGIN_URL");
