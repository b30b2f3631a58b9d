package dev.ballast.spring;

import static org.assertj.core.api.Assertions.assertThat;

import dev.ballast.examples.user.v1.UserServiceGrpc;
import dev.ballast.grpc.Interceptors;
import org.junit.jupiter.api.Test;
import org.springframework.beans.factory.annotation.Autowired;
import org.springframework.boot.grpc.test.autoconfigure.AutoConfigureTestGrpcTransport;
import org.springframework.boot.test.context.SpringBootTest;
import org.springframework.grpc.client.GrpcChannelFactory;

/** Boot's in-process test transport, whose factories take no customizer beans. */
@SpringBootTest(classes = ShopApplication.class, properties = "spring.config.name=shop")
@AutoConfigureTestGrpcTransport
class TestTransportTest {
    @Autowired
    GrpcChannelFactory channels;

    @Autowired
    ShopApplication application;

    @Test
    void eachChannelHasTheChainOfItsName() {
        application.runs.clear();

        assertThat(Shop.status(UserServiceGrpc.newBlockingStub(channels.createChannel("retrying")), "down"))
                .isEqualTo("UNAVAILABLE");
        assertThat(application.runs).hasSize(2);
        assertThat(Shop.status(UserServiceGrpc.newBlockingStub(channels.createChannel("plain")), "down"))
                .isEqualTo("UNAVAILABLE");
        assertThat(application.runs).hasSize(3);
    }

    @Test
    void theServerHasItsChainAndSpeaksJson() {
        var json = UserServiceGrpc.newBlockingStub(channels.createChannel("plain"))
                .withInterceptors(Interceptors.createSerializerInterceptor(s -> s.skipGrpcServices(false)));

        assertThat(Shop.status(json, "ada")).isEqualTo("OK");
        assertThat(Shop.status(json, "")).startsWith("INVALID_ARGUMENT");
    }
}
