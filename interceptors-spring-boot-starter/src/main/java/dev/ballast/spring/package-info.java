/** Ballast in a Spring Boot application. */
@NullMarked
package dev.ballast.spring;

import org.jspecify.annotations.NullMarked;
