import assert from "node:assert/strict";
import { spawnSync } from "node:child_process";
import { describe, it } from "node:test";
import { serverUrl } from "./servers";

const service = `${serverUrl}/echo.v1.EchoService`;

function run(command: string, args: string[], input = "") {
  const result = spawnSync(command, args, { input, encoding: "utf8", timeout: 60_000 });
  assert.ifError(result.error);
  return result;
}

for (const protocol of ["connect", "grpcweb", "grpc"]) {
  // No schema is given, so buf also uses the reflection service, a bidi stream, in this protocol.
  const bufCurl = (method: string, data: string) =>
    run("node_modules/.bin/buf", [
      "curl",
      "--http2-prior-knowledge",
      `--protocol=${protocol}`,
      `--data=${data}`,
      `${service}/${method}`,
    ]);

  describe(`buf curl, ${protocol}`, () => {
    it("makes every kind of call", () => {
      const [a, b, both] = ['{"text":"a"}', '{"text":"b"}', '{"text":"a b"}'];
      for (const [method, request, response] of [
        ["Say", a, a],
        ["Split", both, a + b],
        ["Join", a + b, both],
        ["Chat", a + b, a + b],
      ] as const) {
        const { stdout, stderr, status } = bufCurl(method, request);
        assert.equal(status, 0, stderr);
        assert.equal(stdout.replace(/\n */g, "").replaceAll(": ", ":"), response);
      }
    });

    it("prints a validation error with its details", () => {
      const error = JSON.parse(bufCurl("Say", "{}").stderr);
      assert.equal(error.code, "invalid_argument");
      assert.equal(error.details[0].type, "buf.validate.Violations");
    });
  });
}

/** The response's body, then its HTTP status. */
function curl(method: string, args: string[], input = "") {
  const quiet = ["--silent", "--noproxy", "*", "--write-out", " %{http_code}"];
  return run("curl", [...quiet, ...args, `${service}/${method}`], input).stdout;
}

describe("curl", () => {
  const json = "content-type: application/json";
  const answer = '{"text":"a","ending":"ENDING_UNSPECIFIED"} 200';

  it("posts JSON, with or without a charset", () => {
    assert.equal(curl("Say", ["-H", json, "-d", '{"text":"a"}']), answer);
    assert.equal(curl("Say", ["-H", `${json}; charset=utf-8`, "-d", '{"text":"a"}']), answer);
  });

  it("gets", () => {
    assert.equal(curl("Say", ["--get", "-d", "encoding=json", "--data-urlencode", 'message={"text":"a"}']), answer);
  });

  it("gets 404 for an unknown method", () => {
    assert.match(curl("Sing", ["-H", json, "-d", "{}"]), / 404$/);
  });

  it("is told which content type it forgot", () => {
    assert.match(curl("Say", ["-d", "{}"]), /takes application\/json.* 415$/s);
  });

  it("reads the error for a request that is refused in mid-upload", () => {
    for (const version of ["--http1.1", "--http2-prior-knowledge"]) {
      const response = curl("Say", [version, "-H", json, "--data-binary", "@-"], " ".repeat(11 << 20));
      assert.match(response, /"resource_exhausted".* 429$/);
    }
  });
});
