package dev.ballast.armeria.connect;

import static java.nio.charset.StandardCharsets.UTF_8;

import com.linecorp.armeria.client.ClientFactory;
import com.linecorp.armeria.client.ResponseTimeoutMode;
import com.linecorp.armeria.client.WebClient;
import com.linecorp.armeria.common.AggregatedHttpResponse;
import com.linecorp.armeria.common.FilteredHttpResponse;
import com.linecorp.armeria.common.HttpData;
import com.linecorp.armeria.common.HttpMethod;
import com.linecorp.armeria.common.HttpObject;
import com.linecorp.armeria.common.HttpRequest;
import com.linecorp.armeria.common.HttpResponse;
import com.linecorp.armeria.common.RequestHeaders;
import com.linecorp.armeria.common.RequestHeadersBuilder;
import com.linecorp.armeria.server.Server;
import com.linecorp.armeria.server.ServerBuilder;
import com.linecorp.armeria.server.grpc.GrpcService;
import com.linecorp.armeria.server.grpc.GrpcServiceBuilder;
import dev.ballast.armeria.ConnectService;
import dev.ballast.armeria.internal.connect.SentHeaders;
import java.net.InetAddress;
import java.net.InetSocketAddress;
import java.util.function.BiConsumer;
import java.util.function.UnaryOperator;

/** A {@link Parrot} behind a ConnectService on a loopback port, with a plain HTTP client for it. */
final class ParrotServer implements AutoCloseable {
    static final String JSON = "application/json";
    static final String PROTO = "application/proto";
    static final String STREAM_JSON = "application/connect+json";
    static final String STREAM_PROTO = "application/connect+proto";

    final Parrot parrot = new Parrot();
    final ClientFactory connections = ClientFactory.builder().build();
    final WebClient client;
    private final Server server;

    /** The scheme is {@code h1c} or {@code h2c}. */
    ParrotServer(String scheme, UnaryOperator<GrpcServiceBuilder> options) {
        this(scheme, options, (builder, grpc) -> builder.service(ConnectService.of(grpc)));
    }

    /** Serves another service in place of the parrot. */
    ParrotServer(String scheme, GrpcService service) {
        this(scheme, UnaryOperator.identity(), (builder, unused) -> builder.service(ConnectService.of(service)));
    }

    ParrotServer(
            String scheme, UnaryOperator<GrpcServiceBuilder> options, BiConsumer<ServerBuilder, GrpcService> mount) {
        GrpcServiceBuilder grpc =
                options.apply(GrpcService.builder().intercept(new MetadataMirror(), new SentHeaders()));
        ServerBuilder builder = Server.builder().http(new InetSocketAddress(InetAddress.getLoopbackAddress(), 0));
        mount.accept(builder, grpc.addService(parrot).build());
        server = builder.build();
        server.start().join();
        client = WebClient.builder(uri(scheme))
                .factory(connections)
                .responseTimeoutMode(ResponseTimeoutMode.FROM_START)
                .responseTimeoutMillis(60_000)
                .writeTimeoutMillis(0)
                .maxResponseLength(0)
                .build();
    }

    String uri(String scheme) {
        return scheme + "://127.0.0.1:" + server.activeLocalPort();
    }

    /** Further headers are given as name, value, name, value. */
    static RequestHeaders headers(HttpMethod verb, String methodAndQuery, String... more) {
        RequestHeadersBuilder headers = RequestHeaders.builder(verb, "/connect.v1.ParrotService/" + methodAndQuery);
        for (int i = 0; i < more.length; i += 2) {
            headers.add(more[i], more[i + 1]);
        }
        return headers.build();
    }

    static RequestHeaders postHeaders(String method, String contentType, String... more) {
        return headers(HttpMethod.POST, method, more).toBuilder()
                .set("content-type", contentType)
                .build();
    }

    AggregatedHttpResponse post(String method, String contentType, byte[] body, String... more) {
        return client.blocking().execute(postHeaders(method, contentType, more), body);
    }

    AggregatedHttpResponse postJson(String method, String json, String... more) {
        return post(method, JSON, json.getBytes(UTF_8), more);
    }

    AggregatedHttpResponse get(String methodAndQuery, String... more) {
        return client.blocking().execute(headers(HttpMethod.GET, methodAndQuery, more));
    }

    /** Sends the body as it is written, which the blocking client would not. */
    AggregatedHttpResponse send(HttpRequest request) {
        return client.execute(request).aggregate().join();
    }

    /** Runs an action as soon as the first response bytes arrive. */
    AggregatedHttpResponse send(HttpRequest request, Runnable onFirstData) {
        HttpResponse watched = new FilteredHttpResponse(client.execute(request)) {
            private boolean sawData;

            @Override
            protected HttpObject filter(HttpObject part) {
                if (part instanceof HttpData && !sawData) {
                    sawData = true;
                    onFirstData.run();
                }
                return part;
            }
        };
        return watched.aggregate().join();
    }

    Wire.Streamed stream(String method, byte[] envelopes, String... more) {
        return Wire.streamed(post(method, STREAM_JSON, envelopes, more));
    }

    @SuppressWarnings("FutureReturnValueIgnored")
    void dropConnections() {
        connections.closeAsync();
    }

    /** Does not wait: Netty's threads idle for two seconds before they end. */
    @Override
    @SuppressWarnings("FutureReturnValueIgnored")
    public void close() {
        dropConnections();
        server.stop();
    }
}
