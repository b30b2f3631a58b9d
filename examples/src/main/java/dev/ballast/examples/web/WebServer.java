package dev.ballast.examples.web;

import static dev.ballast.grpc.Interceptors.createDefaultInterceptors;

import com.linecorp.armeria.server.HttpService;
import com.linecorp.armeria.server.Server;
import com.linecorp.armeria.server.file.HttpFile;
import com.linecorp.armeria.server.grpc.GrpcService;
import dev.ballast.armeria.ArmeriaInterceptors;
import dev.ballast.armeria.ConnectService;
import io.grpc.ServerInterceptors;
import io.grpc.protobuf.services.ProtoReflectionServiceV1;
import java.net.InetAddress;
import java.net.InetSocketAddress;

/** Serves the page, and its services in Connect, gRPC-Web and gRPC, on one loopback port. */
public final class WebServer {
    private WebServer() {}

    /** Serves on the port in the system property {@code port}, or on a free one, until the process is stopped. */
    public static void main(String[] args) throws InterruptedException {
        Server server = start(Integer.parseInt(System.getProperty("port", "0")));
        System.out.println("The pinboard is at http://127.0.0.1:" + server.activeLocalPort() + "/ (Ctrl-C stops it)");
        server.blockUntilShutdown();
    }

    static Server start(int port) {
        GrpcService rpc = ArmeriaInterceptors.grpcServiceBuilder(createDefaultInterceptors())
                .addService(new Pinboard())
                .addService(ServerInterceptors.intercept(new Echo(), new EchoHeaders()))
                .addService(ProtoReflectionServiceV1.newInstance())
                .build();
        Server server = Server.builder()
                .http(new InetSocketAddress(InetAddress.getLoopbackAddress(), port))
                .service(ConnectService.of(rpc))
                .service("/", pageFile("index.html"))
                .service("/main.js", pageFile("main.js"))
                .service("/style.css", pageFile("style.css"))
                .build();
        server.start().join();
        return server;
    }

    /** A file service for every path would answer an unknown method with 405 in place of 404. */
    private static HttpService pageFile(String name) {
        return HttpFile.of(WebServer.class.getClassLoader(), "pinboard-page/" + name)
                .asService();
    }
}
