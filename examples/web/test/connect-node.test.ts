import assert from "node:assert/strict";
import { after, describe, it } from "node:test";
import {
  Code,
  ConnectError,
  createClient,
  decodeBinaryHeader,
  encodeBinaryHeader,
  type Transport,
} from "@connectrpc/connect";
import {
  compressionGzip,
  createConnectTransport,
  createGrpcTransport,
  createGrpcWebTransport,
  Http2SessionManager,
} from "@connectrpc/connect-node";
import { EchoService, Ending } from "../gen/echo/v1/echo_pb";
import { violationsByField } from "../src/violations";
import { serverUrl } from "./servers";

const sessionManager = new Http2SessionManager(serverUrl);
after(() => sessionManager.abort());

for (const useBinaryFormat of [false, true]) {
  const common = { baseUrl: serverUrl, useBinaryFormat, sendCompression: compressionGzip };
  const http1 = { ...common, httpVersion: "1.1" } as const;
  const http2 = { ...common, httpVersion: "2", sessionManager } as const;
  const codec = useBinaryFormat ? "binary" : "JSON";
  check(`Connect, HTTP/1.1, ${codec}`, createConnectTransport(http1), false);
  check(`Connect, HTTP/2, ${codec}`, createConnectTransport(http2), true);
  check(`Connect with GET, HTTP/2, ${codec}`, createConnectTransport({ ...http2, useHttpGet: true }), true);
  check(`gRPC-Web, HTTP/1.1, ${codec}`, createGrpcWebTransport(http1), false);
  check(`gRPC-Web, HTTP/2, ${codec}`, createGrpcWebTransport(http2), true);
  check(`gRPC, ${codec}`, createGrpcTransport(http2), true);
}

function check(name: string, transport: Transport, fullDuplex: boolean) {
  const echo = createClient(EchoService, transport);
  const awkward = '100% "naïve" a+b&c;d ☃';

  describe(name, { timeout: 60_000 }, () => {
    it("answers a unary call, also one long enough for gzip", async () => {
      for (const text of [awkward, awkward.repeat(400)]) {
        assert.equal((await echo.say({ text })).text, text);
      }
    });

    it("streams from the server", async () => {
      const long = "b".repeat(5000);
      assert.deepEqual(await texts(echo.split({ text: `a ${long} c` })), ["a", long, "c"]);
    });

    it("streams from the client", async () => {
      assert.equal((await echo.join(phrases("a", "b"))).text, "a b");
    });

    if (fullDuplex) {
      it("answers each message of a bidi stream before the next is sent", async () => {
        let answered = () => {};
        async function* takeTurns() {
          for (const text of ["a", "b", "c"]) {
            const answer = new Promise<void>((resolve) => {
              answered = resolve;
            });
            yield { text };
            await answer;
          }
        }
        const heard: string[] = [];
        for await (const { text } of echo.chat(takeTurns())) {
          heard.push(text);
          answered();
        }
        assert.deepEqual(heard, ["a", "b", "c"]);
      });

      it("gets the error of a call that fails while it is still sending", async () => {
        async function* neverEnding() {
          yield* phrases("a", "");
          await new Promise(() => {});
        }
        // The error races the reset of the unfinished stream.
        for (let round = 0; round < 5; round++) {
          assert.equal((await failure(texts(echo.chat(neverEnding())))).code, Code.InvalidArgument);
          assert.equal((await failure(echo.join(neverEnding()))).code, Code.InvalidArgument);
        }
      });
    }

    it("carries headers and trailers, text and binary", async () => {
      const bytes = new Uint8Array([0, 251, 255, 1]);
      const seen: Headers[] = [];
      const options = {
        headers: { "x-echo": "hello", "x-echo-bin": encodeBinaryHeader(bytes) },
        onHeader: (headers: Headers) => seen.push(headers),
        onTrailer: (trailers: Headers) => seen.push(trailers),
      };
      await echo.say({ text: "a" }, options);
      await texts(echo.split({ text: "a" }, options));
      assert.equal(seen.length, 4);
      for (const metadata of seen) {
        assert.equal(metadata.get("x-echo"), "hello");
        assert.deepEqual(decodeBinaryHeader(metadata.get("x-echo-bin") ?? ""), bytes);
      }
    });

    it("keeps an error's code, message and trailers, also after messages", async () => {
      const request = { text: awkward, ending: Ending.NOT_FOUND };
      const options = { headers: { "x-echo": "hello" } };
      for (const call of [() => echo.say(request, options), () => texts(echo.split(request, options))]) {
        const error = await failure(call());
        assert.deepEqual([error.code, error.rawMessage], [Code.NotFound, awkward]);
        assert.match(error.metadata.get("x-echo") ?? "", /^hello/);
      }
    });

    it("hides a handler's exception", async () => {
      const error = await failure(echo.say({ text: "secret", ending: Ending.CRASH }));
      assert.deepEqual([error.code, error.rawMessage], [Code.Internal, "Internal error"]);
    });

    it("decodes violations in every kind of call", async () => {
      const calls: (() => Promise<unknown>)[] = [
        () => echo.say({}),
        () => texts(echo.split({})),
        () => echo.join(phrases("a", "")),
      ];
      if (fullDuplex) {
        calls.push(() => texts(echo.chat(phrases("a", ""))));
      }
      for (const call of calls) {
        const error = await failure(call());
        assert.equal(error.code, Code.InvalidArgument);
        assert.match(violationsByField(error).get("text") ?? "", /at least 1 char/);
      }
    });

    it("has the server enforce the timeout header", async () => {
      // The timeoutMs option would also start the client's own timer, which fires first.
      const headers = new Headers(
        name.startsWith("Connect") ? { "connect-timeout-ms": "50" } : { "grpc-timeout": "50m" },
      );
      const error = await failure(texts(echo.split({ text: "a", ending: Ending.NEVER }, { headers })));
      assert.equal(error.code, Code.DeadlineExceeded);
    });
  });
}

async function* phrases(...all: string[]) {
  yield* all.map((text) => ({ text }));
}

async function texts(stream: AsyncIterable<{ text: string }>): Promise<string[]> {
  const all: string[] = [];
  for await (const { text } of stream) {
    all.push(text);
  }
  return all;
}

function failure(call: Promise<unknown>): Promise<ConnectError> {
  return call.then(() => assert.fail("The call succeeded"), ConnectError.from);
}
