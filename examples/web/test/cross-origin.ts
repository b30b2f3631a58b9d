// Runs in the browser: browser.test.ts bundles it into a page.
import { Code, ConnectError, createClient } from "@connectrpc/connect";
import { createConnectTransport, createGrpcWebTransport } from "@connectrpc/connect-web";
import { EchoService } from "../gen/echo/v1/echo_pb";
import { violationsByField } from "../src/violations";

declare global {
  interface Window {
    callEcho: typeof callEcho;
  }
}

/** What a unary call, a server stream and an invalid call give, in each protocol and codec. */
async function callEcho(baseUrl: string): Promise<string[][]> {
  const transports = [false, true].flatMap((useBinaryFormat) => [
    createConnectTransport({ baseUrl, useBinaryFormat, defaultTimeoutMs: 60_000 }),
    createConnectTransport({ baseUrl, useBinaryFormat, useHttpGet: true }),
    createGrpcWebTransport({ baseUrl, useBinaryFormat, defaultTimeoutMs: 60_000 }),
  ]);
  const results: string[][] = [];
  for (const transport of transports) {
    const echo = createClient(EchoService, transport);
    const say = async (text: string) => (await echo.say({ text })).text;
    const split = async (text: string) => {
      const lengths: number[] = [];
      for await (const word of echo.split({ text })) {
        lengths.push(word.text.length);
      }
      return lengths.join();
    };
    results.push([
      await say("a").catch(describe),
      await split(`a ${"b".repeat(5000)}`).catch(describe),
      await say("").catch(describe),
    ]);
  }
  return results;
}

function describe(reason: unknown): string {
  const error = ConnectError.from(reason);
  return `${Code[error.code]}: ${[...violationsByField(error).keys()].join() || error.rawMessage}`;
}

window.callEcho = callEcho;
