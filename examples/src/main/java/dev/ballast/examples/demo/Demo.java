package dev.ballast.examples.demo;

import java.io.IOException;
import java.util.List;

/** Shows what each stage does, and ends. With {@code --serve} it goes on serving until it is stopped. */
public final class Demo {
    private Demo() {}

    public static void main(String[] args) throws IOException, InterruptedException {
        boolean serve = List.of(args).equals(List.of("--serve"));
        if (args.length > 0 && !serve) {
            throw new IllegalArgumentException("The only flag is --serve, but got " + String.join(" ", args));
        }
        Transcript transcript = new Transcript(System.out::println);
        try (DemoServer server = new DemoServer(transcript)) {
            Tour.run(server, transcript);
            Tide.run(transcript);
            if (serve) {
                try (ScrapeEndpoint scrape = new ScrapeEndpoint(server.meters())) {
                    invite(transcript, server.address(), scrape);
                    server.awaitTermination();
                }
            }
        }
    }

    private static void invite(Transcript transcript, String address, ScrapeEndpoint scrape) {
        transcript.heading("Serving on " + address + " until Ctrl-C. Try:");
        transcript.line("grpcurl -plaintext " + address + " list");
        transcript.line("grpcurl -plaintext " + address + " grpc.health.v1.Health/Check");
        transcript.line("buf curl --protocol grpc --http2-prior-knowledge -d '{\"email\": \"nobody\"}' http://"
                + address + "/demo.v1.ShopService/PlaceOrder");
        transcript.line("curl " + scrape.uri());
    }
}
